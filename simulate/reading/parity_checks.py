"""A matrix of parity checks from a file. The content tells the format."""

import io
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.checks import InputError, shown
from dmtkit._support.files import PathLike, as_path, read_bytes
from simulate.reading import check_tables
from simulate.reading.alist import alist_matrix
from simulate.reading.arrays import read_array
from simulate.reading.containers import format_of, open_arrays, reporting_damage
from simulate.reading.containers.stored import Stored, listing, named
from simulate.reading.printouts import octave_matrices, octave_variables
from simulate.reading.text import decode
from simulate.reading.workbooks import is_workbook, read_workbook

_MOST_BYTES = 2**28  # of a file, and of what it unpacks to
_MOST_TEXT_BYTES = 2**25
_USUAL_NAMES = re.compile(r"(?:.*[./])?(?:h|pcm|parity_?(?:check)?_?(?:matrix)?)", re.I)
_ENTRY_HEADER = re.compile(
    r"\W*(?:i|r|rows?|checks?)\W+(?:j|c|col(?:umn)?s?|bits?)(?:\W+\w+)?\W*", re.I
)
_NUMBER = re.compile(r"[-+]?\d{1,30}(?:\.\d{0,30})?(?:[eE][-+]?\d{1,2})?")


class ParityChecks(NamedTuple):
    matrix: Any  # anything that scipy makes a sparse array of
    punctured: tuple[int, ...] = ()
    is_alist: bool = False


def _one_of(names: Mapping[str, Any], variable: str | None, choices: str) -> str:
    """The matrix that was asked for, the only one, or the one that is called H."""
    if variable is not None:
        return named(names, variable)
    found = list(names) if len(names) < 2 else list(filter(_USUAL_NAMES.fullmatch, names))
    if len(found) != 1:
        raise InputError(
            f"it holds {choices}, and the parity checks must be one matrix; name it with "
            "own_ldpc(variable=...)"
        )
    return found[0]


def _of_arrays(arrays: Mapping[str, Stored], variable: str | None) -> Any:
    matrices = {name: x for name, x in arrays.items() if x.rank > 1 or x.is_too_large} or arrays
    name = _one_of(arrays if variable else matrices, variable, listing(matrices))
    stored = arrays[name]
    if stored.trouble:
        raise InputError(f"{repr(name) if name else 'it'} {stored.trouble}")
    if stored.sparse:
        check_tables.check_size(*stored.shape)
        return stored.sparse()
    return np.atleast_2d(stored.whole().squeeze())


def _whole(word: str, place: int) -> int:
    value = float(word) if _NUMBER.fullmatch(word) else math.nan
    if not abs(value) < 1e9 or value % 1:
        raise InputError(f"line {place} has {shown(word)}, which is no whole number")
    return int(value)


def _lines(text: str) -> tuple[list[list[int]], str]:
    """The rows of numbers, and the last line of words above them."""
    lines: list[list[int]] = []
    title = ""
    for place, line in enumerate(text.splitlines(), 1):
        line = re.split(r"[#%!]|//", line)[0].replace("True", "1").replace("False", "0")
        line = re.sub(r"(?<=\d),0+(?=[;\t]|$)", "", line) if re.search(r"[;\t]", line) else line
        words = re.sub(r"[,;|\"']", " ", line).split()
        if not lines and re.search(r"[^\W\d]", re.sub(r"\d[eE][-+]?\d", "", line)):
            title = line
        elif len(words) == 1 and re.fullmatch("[01]{4,}", words[0]):
            lines.append(list(map(int, words[0])))
        elif words:
            try:
                lines.append(
                    [int(word) if len(word) < 10 else _whole(word, place) for word in words]
                )
            except ValueError:
                lines.append([_whole(word, place) for word in words])
    if not lines:
        raise InputError("it holds no rows of numbers")
    return lines, title


def _of_octave(text: str, variable: str | None) -> Any:
    parts = octave_matrices(text)
    if variable is not None and variable not in parts:
        raise InputError(f"the variable {shown(variable)} is none of {', '.join(parts)[:200]}")
    fields, body = parts[variable or _one_of(parts, None, ", ".join(parts)[:200] or "no matrix")]
    lines = _lines(body)[0]
    if "sparse" in fields["type"]:
        return check_tables.of_entries(lines, (int(fields["rows"]), int(fields["columns"])))
    if "ndims" in fields:  # its shape, and then its entries by columns
        return np.reshape([line[0] for line in lines[1:]], lines[0], order="F")
    return np.array(lines)


def _of_text(text: str, suffix: str, variable: str | None) -> ParityChecks:
    if octave_variables(text):
        return ParityChecks(_of_octave(text, variable))
    try:
        return ParityChecks(alist_matrix(text), is_alist=True)
    except InputError:
        if suffix == ".alist":
            raise
    lines, title = _lines(text)
    if match := re.match(r"\s*%%MatrixMarket matrix (\w+) \w+ general", text):
        shape = (lines[0][0], lines[0][-1] if match[1] == "array" else lines[0][1])
        if match[1] == "array":
            return ParityChecks(np.reshape(lines[1:], shape, order="F"))
        return ParityChecks(check_tables.of_entries(lines[1:], shape))
    if suffix == ".qc" or check_tables.is_quasi_cyclic(lines):
        matrix, punctured = check_tables.quasi_cyclic(lines)
        return ParityChecks(matrix, tuple(punctured))
    is_listing = _ENTRY_HEADER.fullmatch(title)
    return ParityChecks((check_tables.of_entries if is_listing else check_tables.of_lines)(lines))


def _of_content(content: bytes, suffix: str, variable: str | None) -> ParityChecks | None:
    """None for a print-out in brackets, which the reader of small matrices knows."""
    form = format_of(io.BytesIO(content), suffix)
    if form == "npz" and b"xl/workbook.xml" in content and is_workbook(content):
        rows = read_workbook(content, variable)[1]
        return _of_text("\n".join(row.text for row in rows), suffix, None)
    if form:
        with reporting_damage("it"), open_arrays(io.BytesIO(content), form, _MOST_BYTES) as arrays:
            return ParityChecks(_of_arrays(arrays, variable))
    if len(content) > _MOST_TEXT_BYTES:
        raise InputError(f"as text it may have {_MOST_TEXT_BYTES >> 20} MB; save it as an alist")
    text = decode(content, "it")
    if re.search(r"^[^#%!\n]*[\[{]\s*\d", text, re.M):
        return None
    try:
        return _of_text(text, suffix, variable)
    except (KeyError, IndexError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("its entries do not fill the matrix that it states") from None


def read_parity_checks(path: PathLike, variable: str | None = None) -> ParityChecks:
    content = read_bytes(path, _MOST_BYTES)
    try:
        found = _of_content(content, as_path(path).suffix.lower(), variable)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return found or ParityChecks(read_array(path, variable)[0])
