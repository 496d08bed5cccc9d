"""Sheets in .xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from dmtkit._support.checks import InputError
from simulate.link.limits import MAX_DIMENSION, MAX_TEXT_BYTES
from simulate.reading.cells import Row
from simulate.reading.printouts import one_variable

_MOST_CELLS = 8 * MAX_DIMENSION  # in a row
_MOST_ROWS = 4096  # that have any cells, in all sheets


def is_workbook(content: bytes) -> bool:
    """Of a zip archive, which must not unpack to more than a text file may hold."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
    except Exception:  # a damaged archive fails in many ways
        raise InputError("this workbook or archive is damaged; save it again") from None
    if sum(members.values()) > MAX_TEXT_BYTES:
        raise InputError(f"it unpacks to over {MAX_TEXT_BYTES >> 20} MB, the limit for such a file")
    return "xl/workbook.xml" in members


def _cell_text(cell: Any) -> str:
    if cell is None:
        return ""
    # Enough digits that no number looks like one with a thousands separator.
    return f"{cell:.17e}" if isinstance(cell, float) and cell % 1 else str(cell).strip()


def _rows(pairs: Iterable[Any], room: Iterator[int]) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, from each row's stored results and what was typed in it."""
    for number, (results, typed) in enumerate(islice(pairs, 100 * _MOST_CELLS), 1):
        if not typed:
            continue
        if next(room, None) is None or typed[_MOST_CELLS:].count(None) < len(typed) - _MOST_CELLS:
            raise InputError(
                f"row {number} of a sheet lies past the limit of {_MOST_CELLS} columns and "
                f"{_MOST_ROWS} rows in use; save the matrix alone, near the top left corner"
            )
        cells = list(zip(results[:_MOST_CELLS], typed, strict=False))
        if any(cell is not None for _, cell in cells):
            yield number, [_cell_text(cell if result is None else result) for result, cell in cells]


def read_workbook(content: bytes, variable: str | None) -> tuple[str, list[Row]]:
    """The rows of the one sheet that holds numbers. A formula gives its stored result."""
    import openpyxl

    sheets, room = {}, iter(range(_MOST_ROWS))
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
            for sheet, written in zip(book.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()
                written.reset_dimensions()
                pairs = zip(sheet.values, written.values, strict=True)
                sheets[sheet.title] = list(_rows(pairs, room))
    except InputError:
        raise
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
