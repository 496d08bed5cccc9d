"""Tables that a program printed in its own way, turned into plain lines."""

import re

from dmtkit._support.checks import InputError, one_of
from simulate.reading.tables import SPARSE

Lines = dict[int, str]

_MATLAB_COLUMNS = re.compile(r"\s*Columns? (\d+)(?: (?:through|and) (\d+))?:?\s*")
_R_COLUMNS = re.compile(r"(?:\s*\[,\d+\])+\s*")
_R_ROW = re.compile(r"^\s*\[\d+,\]", re.M)
_OCTAVE_FIELD = re.compile(r"^# (\w+): *(.*?) *$", re.M)


def is_r_printout(text: str) -> bool:
    return bool(_R_ROW.search(text) or re.search(r"^\s*\[,1\]", text, re.M))


def refuse_listings(text: str) -> None:
    if text.lstrip().startswith("%%MatrixMarket") or re.search(
        r"^ *\(\d+, ?\d+\)[ \t]+(?:-> )?[-\d]", text, re.M
    ):
        raise InputError(SPARSE)


def octave_matrix(text: str, variable: str | None) -> str:
    """Of a file in Octave's text format, the one matrix, with the other lines left empty."""
    if not re.search(r"^# name: .*\n# type: ", text, re.M):
        return text
    parts = re.split(r"^(?=# name: )", text, flags=re.M)
    fields = [dict(_OCTAVE_FIELD.findall(part)) for part in parts]
    names = [keys["name"] for keys in fields if "matrix" in keys.get("type", "")]
    name = one_variable(names, variable)
    index = next(k for k, keys in enumerate(fields) if keys.get("name") == name)
    kind = fields[index]["type"]
    if kind != "matrix" or "ndims" in fields[index]:
        raise InputError(f"{name} is an Octave {kind}, listed by entry; save full(double({name}))")
    return "\n" * "".join(parts[:index]).count("\n") + parts[index]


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
