"""Reading a basis from a file. The content tells the format; nothing is evaluated or unpickled."""

import io
import math
from typing import Any

import numpy as np

from dmtkit import checks
from dmtkit.files import PathLike, as_path, read_bytes
from dmtkit.wishart import Array
from simulate import limits
from simulate._kernels import kernels
from simulate.codes.builtin import space_time_rows
from simulate.codes.literals import is_literal, read_literal
from simulate.codes.search import lll
from simulate.codes.spreadsheet import read_table
from simulate.text import decode


def read_lattice(
    path: PathLike,
    *,
    columns: bool = False,
    antennas: int | None = None,
    variable: str | None = None,
    decimal: str | None = None,
) -> Array:
    """The square basis in a file, with the basis vectors as rows.

    `columns` says that the file has them as columns (in a list of space-time matrices, that the
    antennas are columns). `antennas` is checked against such a list. `variable` picks a matrix in
    a .mat file. `decimal` ("." or ",") settles a table whose numbers could be read either way.
    """
    if decimal is not None:
        checks.one_of("decimal mark", decimal, (".", ","))
    content = read_bytes(path, limits.MAX_TEXT_BYTES)
    try:
        basis = _rows(
            _array(content, as_path(path).suffix.lower(), variable, decimal), columns, antennas
        )
        lll(basis)
    except checks.InputError as error:
        raise checks.InputError(f"{path}: {error}") from None
    return basis


def _array(content: bytes, suffix: str, variable: str | None, decimal: str | None) -> Array:
    if content.startswith(b"\x93NUMPY"):
        return _npy(content)
    if content[126:128] in (b"IM", b"MI") and content.startswith(b"MATLAB"):
        return _mat(content, variable)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise checks.InputError("this is a workbook or an archive; save the matrix as CSV or .npy")
    if suffix == ".mat" and b"\0\0" in content[:4]:
        return _mat(content, variable)
    text = decode(content, "it").replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-")
    return read_literal(text) if is_literal(text) else read_table(text, decimal)


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > limits.MAX_DIMENSION**2:
        raise checks.InputError(
            f"the matrix is {' x '.join(map(str, shape))}; the limit is "
            f"{limits.MAX_DIMENSION} dimensions"
        )


def _npy(content: bytes) -> Array:
    try:
        array = np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        cause = "it holds Python objects" if "pickle" in str(error) else "it is damaged"
        raise checks.InputError(f"{cause}; save a plain array of numbers") from None
    _check_size(array.shape)
    return array


def _mat(content: bytes, variable: str | None) -> Array:
    from scipy.io import loadmat, whosmat

    try:
        shapes = {
            name: shape
            for name, shape, kind in whosmat(io.BytesIO(content))
            if kind.startswith(("double", "single", "int", "uint", "sparse")) and min(shape) > 1
        }
        if variable is None and len(shapes) != 1:
            raise checks.InputError(
                f"it holds {len(shapes)} matrices ({', '.join(shapes) or 'none'}); save one alone"
            )
        name = checks.one_of("variable", variable or next(iter(shapes)), shapes)
        _check_size(shapes[name])
        array: Any = loadmat(io.BytesIO(content), variable_names=[name])[name]
        return array.toarray() if hasattr(array, "toarray") else array
    except checks.InputError:
        raise
    except NotImplementedError:
        raise checks.InputError("MAT version 7.3 is not read; save it with -v7") from None
    except Exception:  # scipy has no one error for a damaged file
        raise checks.InputError("the MAT file is damaged; save it again") from None


def _rows(array: Array, columns: bool, antennas: int | None) -> Array:
    sizes = " x ".join(map(str, array.shape)) or "one number"
    if array.ndim == 3 and array.dtype.kind in "iufc":
        if array.shape[2] == 2 * array.shape[0] * array.shape[1]:
            array = array.transpose(2, 0, 1)  # MATLAB stacks matrices along the last axis
        matrices = array.transpose(0, 2, 1) if columns else array
        count, rows, times = matrices.shape
        if count != 2 * rows * times or not count:
            raise checks.InputError(
                f"it holds {count} matrices of {rows} x {times}; "
                f"a full lattice needs {2 * rows * times}"
            )
        if antennas not in (None, rows):
            raise checks.InputError(
                f"its matrices are {rows} x {times}, but the link has M = {antennas}"
            )
        return space_time_rows(matrices.astype(complex))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise checks.InputError(f"it holds {sizes} numbers, but a basis is square")
    if array.dtype.kind == "c":
        if array.imag.any():
            raise checks.InputError(
                "the basis is complex; give its real form, or space-time matrices"
            )
        array = array.real
    return np.ascontiguousarray(kernels.real_array("the basis", array.T if columns else array))
