"""Reading a basis from a file."""

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike
from simulate.lattice.codes.bases import as_basis
from simulate.reading.arrays import read_array


def read_lattice(
    path: PathLike,
    *,
    columns: bool = False,
    antennas: int | None = None,
    variable: str | None = None,
    decimal: str | None = None,
    gram: bool | None = None,
) -> Array:
    """Read a basis as it was saved or pasted. The content tells the format.

    Args:
        path: A table, a print-out, source text, or an .xlsx, .npy, .npz or .mat file.
        columns: Whether the basis vectors are columns. In space-time matrices, whether the antennas
            are.
        antennas: The M to check a list of space-time matrices against.
        variable: Which of several matrices or sheets to read.
        decimal: "." or ",", for a table whose numbers could be read either way.
        gram: Whether it is a Gram matrix. By default it is if the file says so.

    Returns:
        The basis vectors, as rows. There may be fewer than dimensions.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("basis.m").write_text("G = 1/2 * [2 0; 1 3];")
        >>> read_lattice(path="basis.m")
        array([[1. , 0. ],
               [0.5, 1.5]])
    """
    if decimal is not None:
        checks.one_of("decimal mark", decimal, (".", ","))
    array, notes = read_array(path, variable, decimal)
    try:
        return as_basis(array, notes, columns=columns, antennas=antennas, gram=gram)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
