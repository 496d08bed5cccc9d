"""Reading an array from a file. The content tells the format; nothing is run or unpickled."""

import re
from itertools import groupby

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, as_path, read_bytes
from simulate.link import limits
from simulate.reading import binary, cells, printouts
from simulate.reading.statements import listed_numbers, read_statements
from simulate.reading.tables import read_table
from simulate.reading.text import decode
from simulate.reading.titles import Notes
from simulate.reading.tokens import Token, plain, tokenize
from simulate.reading.values import as_array


def read_array(
    path: PathLike, variable: str | None = None, decimal: str | None = None
) -> tuple[Array, Notes]:
    """A matrix or a list of matrices, and what the file says about it."""
    content, notes = read_bytes(path, limits.MAX_TEXT_BYTES), Notes()
    try:
        return _array(content, as_path(path).suffix.lower(), variable, decimal, notes), notes
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _array(
    content: bytes, suffix: str, variable: str | None, decimal: str | None, notes: Notes
) -> Array:
    is_mat = content[126:128] in (b"IM", b"MI") and content.startswith(b"MATLAB")
    if content.startswith(b"\x93NUMPY"):
        return binary.read_npy(content)
    if is_mat or (suffix == ".mat" and b"\0\0" in content[:4]):
        name, array = binary.read_mat(content, variable)
    elif not content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        return as_array(notes.scaled(_text(plain(decode(content, "it")), variable, decimal, notes)))
    else:
        members = binary.archive_members(content) if content.startswith(b"PK") else {}
        if "xl/workbook.xml" in members:
            name, rows = binary.read_workbook(content, variable)
            array = read_table(rows, "\t", decimal, notes)
            array = as_array(notes.scaled(array))
        elif members and all(member.endswith(".npy") for member in members):
            name, array = binary.read_npz(members, variable)
        else:
            raise InputError("this kind of workbook or archive is not read; save .xlsx or CSV")
    notes.hear(name)
    return array


def _in_brackets(text: str) -> list[Token] | None:
    """The tokens, if most numbers stand in lists. Those in a title's words do not count."""
    if not re.search(r"[\[({]", text) or printouts.is_r_printout(text):
        return None
    try:
        tokens = tokenize(text)
    except InputError:
        if re.search(r"[\[{]\s*[-+\d]|\\begin", text):
            raise
        return None
    listed, loose = listed_numbers(tokens), 0
    for _, group in groupby(tokens, lambda token: token.line):
        line = list(group)
        numbers, words = (sum(t.kind == kind for t in line) for kind in ("number", "name"))
        loose += numbers if numbers > words else listed_numbers(line)
    return tokens if listed and 2 * listed >= loose else None


def _text(text: str, variable: str | None, decimal: str | None, notes: Notes) -> Array:
    printouts.refuse_listings(text)
    text = printouts.octave_matrix(text, variable)
    for comment in re.findall(r"(?:[#%]|//|\(\*)(.*)", text[:100_000]):
        notes.hear(comment)
    if tokens := _in_brackets(text):
        return read_statements(tokens, notes)
    lines = printouts.unwrapped(cells.content_lines(text))
    delimiter = cells.choose_delimiter(list(lines.values()))
    return np.atleast_2d(read_table(cells.rows_of(lines, delimiter), delimiter, decimal, notes))
