"""A matrix as rows of cells, with whatever a program or a person put around it."""

import re
from itertools import dropwhile

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown
from simulate.link.limits import MAX_DIMENSION
from simulate.reading.cells import (
    BROKEN,
    LABEL,
    NUMBER,
    Row,
    decimal_mark,
    kind_of,
    value_of,
)
from simulate.reading.titles import Notes

SPARSE = "it looks like a sparse listing (row, column, value); save the full matrix"
# A factor, or a statement of the sizes.
_NO_ROW = re.compile(r'[*\xd7][\s,;"]*$|^\s*\.?[*/]|^\W*\d+ rows x|^\s*\d+ ?[x\xd7] ?\d')
_INDEX_NAME = re.compile(r"|#|unnamed.*|index|idx|id|row|no\.?|nr\.?|n|i|k|vector|basis", re.I)
_SPARSE_HEADER = re.compile(
    r"(?:i|r|rows?)\W(?:j|c|col(?:umn)?s?)\W(?:v|x|val\w*|data|entry)", re.I
)


def _counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    return any(cells == [str(start + k) for k in range(len(cells))] for start in starts)


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _has_decimals(rows: list[Row], start: int = 0) -> bool:
    """Whether all are written as floats, as a program that numbers them in integers would."""
    return all(re.search(r"[.,]", cell) for row in rows for cell in row.cells[start:] if cell)


def _body(rows: list[Row]) -> tuple[int, int]:
    """From the first to the last row of numbers."""
    data = [k for k, row in enumerate(rows) if row.is_data and not _NO_ROW.search(row.text)]
    if not data:
        raise InputError("it holds no rows of numbers")
    # A title such as "Table 1" has a word, and at most half the numbers of a row.
    most = max(rows[k].number_of(NUMBER) for k in data)
    data = [
        k
        for k in data
        if 2 * (rows[k].number_of(NUMBER) + rows[k].number_of(BROKEN)) > most
        or not rows[k].number_of(LABEL)
    ]
    return data[0], data[-1] + 1


def _numeric_columns(rows: list[Row]) -> tuple[int, int]:
    """Without the columns at either side that hold only names, remarks or nothing."""
    used = [k for row in rows for k, c in enumerate(row.cells) if kind_of(c) in (NUMBER, BROKEN)]
    return min(used), max(used) + 1


def _sizes(row: Row, rows: list[Row]) -> bool:
    """Whether a row only states the sizes of the rows below it."""
    cells, height, width = _filled(row), str(len(rows)), str(len(_filled(rows[-1])))
    return cells in ([height, width], [height] * (height == width)) and len(rows) > 1


def _is_numbering(head: Row, rows: list[Row], delimiter: str) -> bool:
    """Whether a row only numbers the columns. It needs more evidence than counting up."""
    cells = list(dropwhile(lambda cell: kind_of(cell) == LABEL, _filled(head)))
    if not _counts(cells):
        return False
    width = len(_filled(rows[0]))
    if len(cells) == width - 1 or (len(cells) == width - 2 and "Unnamed" in head.text):
        return _counts([_filled(row)[0] for row in rows]) or kind_of(_filled(rows[0])[0]) == LABEL
    as_pandas = delimiter != " " and cells[0] == "0" and len(rows) == width
    return len(cells) == width > 1 and (as_pandas or _has_decimals(rows))


def _without_index(rows: list[Row], header: Row | None, start: int) -> list[Row]:
    """Without a first column that only numbers the rows."""
    height, width = len(rows), len(rows[0].cells)
    if width <= height or height < 2 or not _counts([row.cells[0] for row in rows]):
        return rows
    if header:
        names = header.cells[start:]
        corner = names[0] if names else "?"
        if len(_filled(header)) == width - 1 or _INDEX_NAME.fullmatch(corner):
            again = header if len(names) == width and names[1].startswith("Unnamed") else None
            return _without_index([row.part(1) for row in rows], again, start + 1)
    if _has_decimals(rows, 1):
        return [row.part(1) for row in rows]
    if width == height + 1:
        raise InputError(
            f"the first column of this {height} x {width} table counts up, so it may number the "
            "rows or hold coordinates; delete it, or put the matrix in brackets"
        )
    return rows


def _check_neighbour(row: Row, rows: list[Row], start: int, *, below: bool) -> None:
    """Refuse a line beside the matrix that may be one of its rows, gone bad."""
    width = len(rows[0].cells)
    cells = row.cells[start : start + width]
    a_note = not all(cells) and (cells[:1] != [""] or not below)
    if len(cells) < width or a_note or not any(cells) or (set(cells) == {"-"} and not below):
        return
    kinds = [kind_of(cell) for cell in cells]
    if set(kinds) == {NUMBER} and len(rows) < width:
        raise InputError(f"line {row.line} has more words than numbers; delete it, or its remarks")
    broken = 2 * kinds.count(BROKEN) >= width
    names = not below and set(kinds) == {LABEL} and len(set(cells)) == width
    fits = len(_filled(row)) <= width + start
    if fits and (broken or (len(rows) < width and not names)):
        k = next((k for k, kind in enumerate(kinds) if kind != NUMBER), 0)
        raise InputError(
            f"line {row.line}, entry {k + 1} holds {shown(cells[k])}, not a finite number"
        )


def _mirrored(rows: list[Row]) -> list[Row]:
    """A Gram matrix from its lower triangle, as the Nebe-Sloane catalogue gives it."""
    if _filled(rows[0]) == [str(len(rows) - 1), "0"]:
        rows = rows[1:]
    lower = [_filled(row) for row in rows]
    if [len(cells) for cells in lower] != list(range(1, len(rows) + 1)):
        return rows
    return [
        row._replace(cells=lower[i] + [later[i] for later in lower[i + 1 :]])
        for i, row in enumerate(rows)
    ]


def _check_shape(rows: list[Row]) -> None:
    lengths = [len(row.cells) for row in rows]
    usual = rows[lengths.index(max(lengths, key=lengths.count))]
    for row in rows:
        if len(row.cells) != len(usual.cells):
            raise InputError(
                f"line {row.line} has {len(row.cells)} entries, but line {usual.line} has "
                f"{len(usual.cells)}: {shown(row.text.strip())}"
            )


def _trimmed(row: Row, start: int, stop: int) -> Row:
    cells = row.cells[start:stop]
    while cells and not cells[-1]:
        cells.pop()
    return row._replace(cells=cells)


def _names(header: Row, start: int, width: int) -> tuple[str, ...]:
    """Of so many columns from `start`, or none. R writes no name over the rows' numbers."""
    cells = [""] * (len(header.cells) == start + width - 1) + header.cells
    names = tuple(cells[start : start + width])
    return names if len(names) == width else ()


def read_table(lines: list[Row], delimiter: str, decimal: str | None, notes: Notes) -> Array:
    first, last = _body(lines)
    above, rows, below = lines[:first], lines[first:last], lines[last:]
    header = above[-1] if above else None
    if header and _SPARSE_HEADER.fullmatch(" ".join(_filled(header))):
        raise InputError(SPARSE)
    for row in above:
        notes.hear(row.text)
    if len(rows) > 1 and _is_numbering(rows[0], rows[1:], delimiter):
        header, *rows = rows
    elif len(rows) > 1 and _sizes(rows[0], rows[1:]):
        rows = rows[1:]
    rows = [row for row in rows if not (header and row.cells == header.cells and not row.is_data)]
    for row in rows:
        if not (row.number_of(NUMBER) or row.number_of(BROKEN)):
            raise InputError(
                f"line {row.line} holds {shown(row.text.strip())} in the middle of the matrix"
            )
    if len(rows) * len(_filled(rows[0])) > (MAX_DIMENSION + 2) ** 2:
        sizes = f"{len(rows)} x {len(_filled(rows[0]))}"
        raise InputError(f"the matrix is {sizes}; the limit is {MAX_DIMENSION} dimensions")
    rows = _mirrored(rows) if notes.gram else rows
    start, stop = _numeric_columns(rows)
    rows = [_trimmed(row, start, stop) for row in rows]
    _check_shape(rows)
    whole, rows = rows, _without_index(rows, header, start)
    start += len(whole[0].cells) - len(rows[0].cells)
    if header:
        notes.column_names = _names(header, start, len(rows[0].cells))
    for row in (*above, *below):
        if row in (*above[-1:], *below[:1]):
            _check_neighbour(row, rows, start, below=row in below)
        notes.read(row.line, row.text, below=row in below)
    mark = decimal or decimal_mark(rows, delimiter)
    return np.array(
        [
            [
                value_of(cell, mark, f"line {row.line}, entry {k}")
                for k, cell in enumerate(row.cells, 1)
            ]
            for row in rows
        ],
        dtype=object,
    )
