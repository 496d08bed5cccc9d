"""Arrays in .npy, .npz and .mat files, and sheets in workbooks. Nothing is unpickled."""

import io
import math
import warnings
import zipfile
from itertools import islice
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.link.limits import MAX_DIMENSION, MAX_TEXT_BYTES
from simulate.reading.cells import Row
from simulate.reading.printouts import one_variable
from simulate.reading.tables import SPARSE

_MOST_CELLS = 8 * MAX_DIMENSION  # along either side of a sheet


def _check_size(shape: tuple[int, ...]) -> None:
    if math.prod(shape) > MAX_DIMENSION**2:
        raise InputError(
            f"the matrix is {' x '.join(map(str, shape))}; the limit is {MAX_DIMENSION} dimensions"
        )


def read_npy(content: bytes) -> Array:
    try:
        return np.load(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # a damaged header fails in many ways
        cause = "it holds Python objects" if "pickle" in str(error) else "it is damaged"
        raise InputError(f"{cause}; save a plain array of numbers") from None


def archive_members(content: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) <= MAX_TEXT_BYTES:
                return {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # so does a damaged archive
        raise InputError("this workbook or archive is damaged; save it again") from None
    raise InputError(f"it unpacks to over {MAX_TEXT_BYTES >> 20} MB, the limit for such a file")


def read_npz(members: dict[str, bytes], variable: str | None) -> tuple[str, Array]:
    if "format.npy" in members and "data.npy" in members:
        raise InputError(SPARSE)
    arrays = {name.removesuffix(".npy"): read_npy(content) for name, content in members.items()}
    name = one_variable([name for name, array in arrays.items() if array.ndim > 1], variable)
    return name, arrays[name]


def _from_cells(name: str, cells: Array) -> Array:
    matrices = [np.asarray(cell) for cell in cells.ravel()]
    alike = all(m.shape == matrices[0].shape and m.dtype.kind in "iufc" for m in matrices)
    if min(cells.shape) != 1 or not alike:
        raise InputError(f"the cell array {name!r} is not one list of matrices of one size")
    return np.array(matrices)


def read_mat(content: bytes, variable: str | None) -> tuple[str, Array]:
    """A list of matrices comes back with its matrices along the first axis."""
    from scipy.io import loadmat, whosmat

    try:
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(content))}
        numeric = ("double", "single", "int", "uint", "sparse", "logical")
        names = [
            name
            for name, (shape, kind) in found.items()
            if (kind.startswith(numeric) and sum(n > 1 for n in shape) > 1)
            or (kind == "cell" and variable == name)
        ] or [name for name, (_, kind) in found.items() if kind == "cell"]
        for name, (_, kind) in found.items():
            if kind == "struct" and (not names or variable == name):
                raise InputError(f"{name!r} is a struct; save the matrix inside it")
        name = one_variable(names, variable)
        _check_size(found[name][0])
        array: Any = loadmat(io.BytesIO(content), variable_names=[name])[name]
    except InputError:
        raise
    except NotImplementedError:
        raise InputError("MAT version 7.3 is not read; save it with -v7") from None
    except Exception:  # scipy has no one error for a damaged file
        raise InputError("the MAT file is damaged; save it again") from None
    if hasattr(array, "toarray"):
        return name, array.toarray()
    if array.dtype == object:
        return name, _from_cells(name, array)
    # MATLAB stacks matrices along the last axis. Python's savemat may keep them along the first.
    if array.ndim == 3 and len(array) != 2 * array[0].size:
        if len(array) > max(array.shape[1:]):
            raise InputError(
                f"{name!r} is {' x '.join(map(str, array.shape))}, and either end may count the "
                "matrices; save them as a cell array"
            )
        array = array.transpose(2, 0, 1)
    return name, array


def _cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    # Enough digits that no number looks like one with a thousands separator.
    return f"{cell:.17e}" if isinstance(cell, float) and cell % 1 else str(cell).strip()


def read_workbook(content: bytes, variable: str | None) -> tuple[str, list[Row]]:
    """The rows of the one sheet that holds numbers. A formula gives its stored result."""
    import openpyxl

    sheets = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            for sheet, written in zip(book.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()
                written.reset_dimensions()
                pairs = islice(zip(sheet.values, written.values, strict=True), 100 * _MOST_CELLS)
                sheets[sheet.title] = [
                    (
                        number,
                        [_cell_text(b if a is None else a) for a, b in zip(*pair, strict=True)],
                    )
                    for number, pair in enumerate(pairs, 1)
                    if any(cell is not None for cell in pair[1])
                ]
    except Exception:  # openpyxl has no one error for a damaged file
        raise InputError("this workbook is damaged; save it again") from None
    tables = {
        name: [
            Row(number, cells, " ".join(cells))
            for number, cells in rows
            if not cells[0].startswith("# ")
        ]
        for name, rows in sheets.items()
    }
    names = [name for name, rows in tables.items() if any(row.is_data for row in rows)]
    name = one_variable(names, variable, "sheets with numbers")
    return name, tables[name]
