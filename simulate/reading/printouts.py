"""Tables that a program printed in its own way, turned into plain lines."""

import re
from typing import NamedTuple

from dmtkit._support.checks import InputError, one_of
from simulate.reading.tables import SPARSE

Lines = dict[int, str]

_MATLAB_COLUMNS = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) (\d+))?:?\s*")
_R_COLUMNS = re.compile(r"(?:\s*\[,\d+\])+\s*")
_R_ROW = re.compile(r"^\s*\[\d+,\]", re.M)
_OCTAVE_FIELD = re.compile(r"^# (\w+): *(.*?) *$", re.M)


def is_r_printout(text: str) -> bool:
    return bool(_R_ROW.search(text) or re.search(r"^\s*\[,1\]", text, re.M))


_MOST_VARIABLES = 1000


def refuse_listings(text: str) -> None:
    if text.lstrip().startswith("%%MatrixMarket") or re.search(
        r"^ *\(\d+, ?\d+\)[ \t]+(?:-> )?[-\d]", text, re.M
    ):
        raise InputError(SPARSE)


class OctaveVariable(NamedTuple):
    fields: dict[str, str]
    text: str  # its own lines, with those before them left empty


def octave_variables(text: str) -> dict[str, OctaveVariable]:
    """Of a file in Octave's text format. Any other has none."""
    if not re.search(r"^# name: .*\n# type: ", text, re.M):
        return {}
    found: dict[str, OctaveVariable] = {}
    lines = 0
    for part in re.split(r"^(?=# name: )", text, flags=re.M)[:_MOST_VARIABLES]:
        if "name" in (fields := dict(_OCTAVE_FIELD.findall(part))):
            found.setdefault(
                fields["name"], OctaveVariable(fields, "\n" * min(lines, 10**5) + part)
            )
        lines += part.count("\n")
    return found


def octave_matrices(text: str) -> dict[str, OctaveVariable]:
    variables = octave_variables(text).items()
    return {name: x for name, x in variables if "matrix" in x.fields.get("type", "")}


def octave_matrix(text: str, variable: str | None) -> str:
    """Of such a file, the one matrix. Any other text stays as it is."""
    if not (variables := octave_variables(text)):
        return text
    fields, part = variables[name := one_variable(list(octave_matrices(text)), variable)]
    if (kind := fields["type"]) not in ("matrix", "complex matrix") or "ndims" in fields:
        raise InputError(f"{name} is an Octave {kind}, listed by entry; save full(double({name}))")
    # A complex number is written as (re,im).
    return re.sub(r"\(([^\s,()]+),([^\s,()]+)\)", r"\1+\2i", part).replace("+-", "-")


def one_variable(names: list[str], variable: str | None, what: str = "matrices") -> str:
    if variable is None and len(names) != 1:
        raise InputError(
            f"it holds {len(names)} {what} ({', '.join(names)[:200] or 'none'}); save one alone, "
            "or pick it with read_lattice(variable=...)"
        )
    return one_of("variable", variable or names[0], names)


def _columns_of(line: str) -> range | None:
    if match := _MATLAB_COLUMNS.fullmatch(line):
        return range(int(match[1][:9]), int((match[2] or match[1])[:9]) + 1)
    if _R_COLUMNS.fullmatch(line):
        numbers = re.findall(r"\d{1,9}", line)
        return range(int(numbers[0]), int(numbers[0]) + len(numbers))
    return None


def unwrapped(lines: Lines) -> Lines:
    """MATLAB and R print a wide matrix in blocks of columns. Here they stand side by side."""
    result: Lines = {}
    blocks: list[tuple[int, range, Lines]] = []
    for number, line in lines.items():
        if (columns := _columns_of(line)) is not None:
            blocks.append((number, columns, {}))
        elif blocks and re.match(r"\s*[-+\d.\[]|\s*(?:NaN?|Inf)\b", line):
            blocks[-1][2][number] = _R_ROW.sub("", line)
        elif len(blocks) > 1 and not blocks[-1][2]:
            raise InputError(f"line {number} holds text in the middle of the matrix")
        else:
            result[number] = _R_ROW.sub("", line)
    done = 0
    for number, columns, block in blocks:
        rows = blocks[0][2]
        widths = {len(line.split()) for line in block.values() if not re.search(r"\di", line)}
        if columns.start != done + 1 or len(block) != len(rows) or widths - {len(columns)}:
            raise InputError(f"line {number}: these columns do not continue the matrix before them")
        done = columns.stop - 1
        for row, line in zip(rows, block.values(), strict=True):
            result[row] = f"{result.get(row, '')} {line}"
    return dict(sorted(result.items()))
