"""A matrix as plain text or CSV, with whatever a spreadsheet or a person put around it."""

import csv
import re
from typing import NamedTuple

import numpy as np

from dmtkit import checks
from dmtkit.wishart import Array
from simulate.limits import MAX_DIMENSION

_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,']{0,120}(?:[eEdD][+-]?\d+|/\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[.,]\d{3})+")
# A spreadsheet's #N/A or #DIV/0! is a broken cell, not a comment.
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!N/A|[A-Z/0]+[!?])|%|//)")
_MOST_LINES, _LONGEST_LINE = 8 * MAX_DIMENSION, 200 * MAX_DIMENSION


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(bool(_NUMERIC.fullmatch(cell)) for cell in self.cells)

    @property
    def is_data(self) -> bool:
        return 2 * self.numbers > sum(map(bool, self.cells))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip("\"'") for cell in line.split()]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip().strip("'").strip() for cell in cells]


def _rows(text: str) -> tuple[list[_Row], str]:
    """The lines that hold anything, split at the delimiter that yields the most numbers."""
    lines = {
        index: line
        for index, whole in enumerate(text.split("\n"), 1)
        if whole and (line := _COMMENT.split(whole, maxsplit=1)[0]).strip(' \t,;|"')
    }
    if len(lines) > _MOST_LINES or any(len(line) > _LONGEST_LINE for line in lines.values()):
        raise checks.InputError(f"it holds too much; the limit is {MAX_DIMENSION} dimensions")
    sample = [line for line in lines.values() if re.search(r"\d", line)][-12:]

    # A comma may be a decimal mark, so it is the delimiter only when nothing else makes a table.
    def score(delimiter: str) -> tuple[int, bool, int]:
        rows = [_Row(0, _split(line, delimiter)) for line in sample]
        clean = [
            row
            for row in rows
            if row.numbers > 1 and not any(c.endswith(",") or c.count(",") > 2 for c in row.cells)
        ]
        return sum(row.is_data for row in clean), delimiter != ",", sum(r.numbers for r in clean)

    delimiter = max(";\t|, ", key=score)
    return [_Row(index, _split(line, delimiter)) for index, line in lines.items()], delimiter


def _trimmed(rows: list[_Row]) -> list[_Row]:
    """Without empty cells at the end, and without leading columns that hold no number."""
    for row in rows:
        while not row.cells[-1]:
            row.cells.pop()
    first = min(
        next(k for k, cell in enumerate(row.cells) if _NUMERIC.fullmatch(cell)) for row in rows
    )
    return [_Row(row.line, row.cells[first:]) for row in rows]


def _counts(cells: list[str]) -> bool:
    return any(cells == [str(start + k) for k in range(len(cells))] for start in (0, 1))


def _without_numbering(rows: list[_Row]) -> list[_Row]:
    """Without a line of sizes, or a row or column that only counts, where that leaves a square."""
    width, head = len(rows[-1].cells), rows[0].cells
    if len(rows) == width + 1 and (_counts(head) or head in ([str(width)], [str(width)] * 2)):
        return rows[1:]
    if len(rows) == width and not head[0] and _counts(head[1:]):
        rows = rows[1:]
    if len(rows) == width - 1 and _counts([row.cells[0] for row in rows]):
        return [_Row(row.line, row.cells[1:]) for row in rows]
    return rows


def _decimal_mark(rows: list[_Row], delimiter: str) -> str:
    """The mark that the numbers prove. A file of nothing but 1,234 and the like proves none."""
    marked = [(row.line, c) for row in rows for c in row.cells if re.search(r"[.,]", c)]
    proven = {
        max(".,", key=cell.rfind)
        for _, cell in marked
        if _NUMERIC.fullmatch(cell) and not _GROUPED.fullmatch(cell)
    }
    if len(proven) > 1:
        raise checks.InputError("it mixes decimal points and decimal commas; use one of them")
    doubtful = [
        (n, c) for n, c in marked if _GROUPED.fullmatch(c) and ("," in c or delimiter == ";")
    ]
    if doubtful and not proven:
        raise checks.InputError(
            "line {}: {!r} may be a decimal or have a thousands separator; save the numbers with "
            "no separators, or with four decimals".format(*doubtful[0])
        )
    return proven.pop() if proven else "."


def _value(cell: str, decimal: str, place: str) -> float:
    whole, mark, fraction = cell.partition(decimal)
    if _GROUPED.fullmatch(whole.replace("'", ",")):
        whole = re.sub(r"[.,']", "", whole)
    text = re.sub(r"(?<=[\d.])[dD]", "e", whole + "." * len(mark) + fraction)
    try:
        return checks.number("an entry", text, -1e100, 1e100)
    except checks.InputError:
        found = f"holds {checks.shown(cell)}, not a finite number" if cell else "is empty; write 0"
        raise checks.InputError(f"{place} {found}") from None


def read_table(text: str, decimal: str | None) -> Array:
    lines, delimiter = _rows(text)
    data = [index for index, row in enumerate(lines) if row.is_data]
    if not data:
        raise checks.InputError("it holds no rows of numbers")
    body = lines[data[0] : data[-1] + 1]
    header = lines[data[0] - 1].cells if data[0] else None
    body = [row for row in body if row.cells != header]
    for row in body:
        if not row.numbers:
            raise checks.InputError(f"line {row.line} holds text in the middle of the matrix")
    rows = _without_numbering(_trimmed(body))
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise checks.InputError(
                f"line {row.line} has {len(row.cells)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}"
            )
    if max(len(rows), len(rows[0].cells)) > MAX_DIMENSION:
        raise checks.InputError(
            f"the matrix is {len(rows)} x {len(rows[0].cells)}; "
            f"the limit is {MAX_DIMENSION} dimensions"
        )
    mark = decimal or _decimal_mark(rows, delimiter)
    return np.array(
        [
            [
                _value(cell, mark, f"line {row.line}, entry {k + 1}")
                for k, cell in enumerate(row.cells)
            ]
            for row in rows
        ]
    )
