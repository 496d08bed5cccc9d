"""The lines of a table as cells, and a cell as a number."""

import csv
import re
from functools import lru_cache
from typing import NamedTuple

from dmtkit._support.checks import InputError, shown
from simulate.link.limits import MAX_DIMENSION
from simulate.reading import values
from simulate.reading.grammar import scalar
from simulate.reading.tokens import LEFT_OUT

NUMBER, LABEL, BROKEN, EMPTY = "number", "label", "broken", "empty"

_DECIMAL = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(?:[eEdD][+-]?\d+)?")
_FRACTION = re.compile(r"[+-]?(?:0|[1-9]\d*)(?:\.\d+)?//?[1-9]\d*")
# Other arithmetic, such as 1-2 or 1/2/2026, is more often a date.
_FORMULA = re.compile(r"sqrt|\N{SQUARE ROOT}|\d\^|[\d.*][ijI]m?\)?$", re.I)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*")
# What a number may have turned into: NaN, a date, a price, a spreadsheet's error or formula.
_NOT_A_LABEL = re.compile(
    r"[-+.(=$?\u20ac\xa3\d]|#[A-Z#]|[a-z]{3}-\d|(?:nan|inf|infinity|n/?a|null|none|true|false)$",
    re.I,
)
_LABEL = re.compile(r"[-=]{3,}|\d+(?:st|nd|rd|th)\b.*|\d+[x\xd7]\d+.*|\d+[:)]|\([a-z ]+\)")
# A spreadsheet's #N/A and ### are broken cells, and 50 % is a percentage.
_HASH = r"#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]\S|#+ ##)"
_COMMENT = re.compile(rf'^[\s"]*(?:{_HASH}|%|//)|\s(?:{_HASH}|%(?= ?\w\w)|//)')
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_\s|+:]+|sep=.")
_MOST_LINES, _LONGEST_LINE = 64 * MAX_DIMENSION, 200 * MAX_DIMENSION


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> str:
    if not cell:
        return EMPTY
    if _DECIMAL.fullmatch(cell) and (" " not in cell or _is_grouped_by_spaces(cell)):
        return NUMBER if cell.count(",") < 2 or _GROUPED.match(cell) else BROKEN
    if _FRACTION.fullmatch(cell):
        return NUMBER
    if len(cell) < 200 and _FORMULA.search(cell) and scalar(cell) is not None:
        return NUMBER
    return BROKEN if _NOT_A_LABEL.match(cell) and not _LABEL.fullmatch(cell) else LABEL


def _is_grouped_by_spaces(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?", cell))


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str

    def number_of(self, kind: str) -> int:
        return sum(kind_of(cell) == kind for cell in self.cells)

    @property
    def is_data(self) -> bool:
        numbers, broken, labels = map(self.number_of, (NUMBER, BROKEN, LABEL))
        return numbers > 0 and numbers + broken >= labels

    def part(self, start: int, stop: int | None = None) -> "Row":
        return self._replace(cells=self.cells[start:stop])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(r"(?<=[\d.]) +([+-]) +(?=[\d.]+[ij]m?\b)", r"\1", line)  # 1 + 2i
        cells = line.strip().rstrip(";").strip("|").split()
    else:
        line = line.rstrip(" ").removesuffix(";") if delimiter != ";" else line
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [re.sub(r'^="(.*)"$', r"\1", cell.strip()).strip("\"' \t") for cell in cells]


def content_lines(text: str) -> dict[int, str]:
    """By their numbers, without comments, rules and empty lines."""
    lines: dict[int, str] = {}
    for number, match in enumerate(re.finditer(r"^.*", text, re.M), 1):
        if len(match[0]) > _LONGEST_LINE or len(lines) > _MOST_LINES or number > 10**6:
            raise InputError(f"it holds too much; the limit is {MAX_DIMENSION} dimensions")
        line = _COMMENT.split(match[0], maxsplit=1)[0]
        if line.strip(' \t,;|"') and not _RULE.fullmatch(line[:200]):
            if re.search(r"(?<![A-Za-z.])\.\.\.|[\u2026\u22ee\u22ef\u22f1]", line):
                raise InputError(f"line {number}: {LEFT_OUT}")
            lines[number] = line
    return lines


def choose_delimiter(lines: list[str]) -> str:
    """The one that makes the most rows of numbers. A comma may be a decimal mark, so it is last."""
    sample = [line for line in lines if re.search(r"\d", line)][-12:]

    def score(delimiter: str) -> tuple[int, int, bool, int]:
        rows = [Row(0, _split(line, delimiter), line) for line in sample]
        rows = [row for row in rows if not any(cell.endswith(",") for cell in row.cells)]
        clean = [row for row in rows if row.number_of(NUMBER) > 1 and row.is_data]
        hard = delimiter in ";\t|"
        return (
            len(clean),
            hard and bool(clean),
            delimiter != ",",
            sum(r.number_of(NUMBER) for r in clean),
        )

    best = max(";\t|, ", key=score)
    return (
        best
        if score(best)[0]
        else max(",; ", key=lambda d: (sum(d in s for s in sample), d == " "))
    )


def rows_of(lines: dict[int, str], delimiter: str) -> list[Row]:
    return [Row(number, _split(line, delimiter), line) for number, line in lines.items()]


def decimal_mark(rows: list[Row], delimiter: str) -> str:
    """The mark that the numbers prove. A file of nothing but 1,234 and the like proves none."""
    marked = [
        (row.line, cell)
        for row in rows
        for cell in row.cells
        if re.search(r"[.,]", cell) and _DECIMAL.fullmatch(cell)
    ]
    proven = set()
    for _, cell in marked:
        last = max(".,", key=cell.rfind)
        if cell.count(last) > 1:
            proven |= {".,".replace(last, "")} if _GROUPED.fullmatch(cell) else set()
        elif not _GROUPED.fullmatch(cell):
            proven.add(last)
    if len(proven) > 1:
        raise InputError("it mixes decimal points and decimal commas; use one of them")
    doubtful = [
        (n, c) for n, c in marked if _GROUPED.fullmatch(c) and ("," in c or delimiter == ";")
    ]
    if doubtful and not proven:
        raise InputError(
            "line {}: {!r} may be a decimal or have a thousands separator; save the numbers with "
            "no separators, or with four decimals".format(*doubtful[0])
        )
    return proven.pop() if proven else "."


def value_of(cell: str, decimal: str, place: str) -> values.Scalar:
    text = cell
    if _DECIMAL.fullmatch(cell):
        whole, mark, fraction = cell.partition(decimal)
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"[.,' ]", "", whole)
        elif "." in whole:
            whole = "?"
        text = whole + "." * len(mark) + fraction
    try:
        value = scalar(text) if kind_of(cell) == NUMBER else None
        if value is not None:
            values.checked(value)
            return value
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    found = f"holds {shown(cell)}, not a finite number" if cell else "is empty; write 0"
    raise InputError(f"{place} {found}")
