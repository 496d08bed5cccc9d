"""Reading an array from a file. The content tells the format; nothing is run or unpickled."""

import io
import math
import re
from collections.abc import Mapping
from itertools import groupby, islice

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, as_path, read_bytes
from simulate.link import limits
from simulate.reading import cells, printouts
from simulate.reading.containers import format_of, open_arrays, reporting_damage
from simulate.reading.containers.parts import with_parts_joined
from simulate.reading.containers.stored import Stored, named
from simulate.reading.statements import listed_numbers, read_statements
from simulate.reading.tables import read_table
from simulate.reading.text import decode
from simulate.reading.titles import Notes
from simulate.reading.tokens import Token, plain, tokenize
from simulate.reading.values import as_array
from simulate.reading.workbooks import is_workbook, read_workbook

_OTHER_ARCHIVE = "this kind of workbook or archive is not read; save .xlsx, CSV or .npz"


def read_array(
    path: PathLike, variable: str | None = None, decimal: str | None = None
) -> tuple[Array, Notes]:
    """A matrix or a list of matrices, and what the file says about it."""
    content, notes = read_bytes(path, limits.MAX_TEXT_BYTES), Notes()
    try:
        return _array(content, as_path(path).suffix.lower(), variable, decimal, notes), notes
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_variables(path: PathLike) -> dict[str, Array | str]:
    """Each small array of a file that names several, or why it is none. Scalars are left out."""
    content = read_bytes(path, limits.MAX_TEXT_BYTES)
    form = format_of(io.BytesIO(content), as_path(path).suffix.lower())
    try:
        if not form:
            is_octave = re.search(rb"^# name: .*\r?\n# type: ", content, re.M)
            names = list(printouts.octave_matrices(decode(content, "it"))) if is_octave else []
            return {name: _array(content, "", name, None, Notes()) for name in names[:12]}
        if form == "npz" and is_workbook(content):
            return {}
        with (
            reporting_damage("it"),
            open_arrays(io.BytesIO(content), form, limits.MAX_TEXT_BYTES) as arrays,
        ):
            return {
                name: x.trouble or x.whole()
                for name, x in with_parts_joined(arrays)[0].items()
                if x.trouble or 1 < math.prod(x.shape) <= limits.MAX_DIMENSION**2
            }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _array(
    content: bytes, suffix: str, variable: str | None, decimal: str | None, notes: Notes
) -> Array:
    form = format_of(io.BytesIO(content), suffix)
    if form == "npz" and is_workbook(content):
        name, rows = read_workbook(content, variable)
        array = as_array(notes.scaled(read_table(rows, "\t", decimal, notes)))
    elif form:
        with (
            reporting_damage("it"),
            open_arrays(io.BytesIO(content), form, limits.MAX_TEXT_BYTES) as arrays,
        ):
            name, array = _matrices(arrays, variable)
    elif content.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(_OTHER_ARCHIVE)
    else:
        return as_array(notes.scaled(_text(plain(decode(content, "it")), variable, decimal, notes)))
    notes.hear(name)
    return array


def _chosen(arrays: Mapping[str, Stored], variable: str | None) -> str:
    if not arrays:
        raise InputError(_OTHER_ARCHIVE)
    if len(arrays) == 1 and (variable is None or "" in arrays):
        return next(iter(arrays))
    if variable is not None:
        return named(arrays, variable)
    # What could not be unpacked may be the matrix. Text is only a note.
    choices = {k: x for k, x in arrays.items() if (x.rank > 1 and not x.trouble) or x.is_too_large}
    choices = choices or {k: x for k, x in arrays.items() if len(x.shape) > 1 and not x.trouble}
    if len(choices) != 1:
        shown = dict(islice((choices or arrays).items(), 12))
        raise InputError(
            f"it holds {len(choices)} matrices ({', '.join(shown)}), of "
            f"{' and '.join(x.sizes for x in shown.values())}; save one alone, or pick it with "
            "read_lattice(variable=...)"
        )
    return next(iter(choices))


def _matrices(arrays: Mapping[str, Stored], variable: str | None) -> tuple[str, Array]:
    """One matrix, or a list of them along the first axis."""
    arrays, joined = with_parts_joined(arrays)
    name = _chosen(arrays, joined.get(str(variable), variable))
    stored, called = arrays[name], repr(name) if name else "it"
    if stored.trouble:
        raise InputError(f"{called} {stored.trouble}")
    if math.prod(stored.shape) > limits.MAX_DIMENSION**2:
        raise InputError(
            f"the matrix is {stored.sizes}; the limit is {limits.MAX_DIMENSION} dimensions"
        )
    array = stored.whole()
    # A list of space-time matrices keeps an axis of one antenna or one use.
    while array.ndim > 3 and 1 in array.shape:
        array = array.squeeze(array.shape.index(1))
    if (
        array.ndim == 3
        and len(array) == 1
        and array.shape[1] == array.shape[2] > 1
        and not stored.is_complex
    ):
        array = array[0]
    if array.ndim > 3 and not stored.from_matlab:
        array = array.reshape(-1, *array.shape[-2:])
    # MATLAB stacks matrices along the last axis. Python's savemat may keep them along the first.
    is_paged = stored.from_matlab and not stored.listed and array.ndim == 3
    if is_paged and len(array) != 2 * array[0].size:
        if len(array) > max(array.shape[1:]):
            raise InputError(
                f"{called} is {stored.sizes}, and either end may count the matrices; save them as "
                "a cell array"
            )
        array = array.transpose(2, 0, 1)
    return name, array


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
    if not printouts.octave_variables(text):
        notes.comments = tuple(re.findall(r"^ *[#%]+ *(.{1,200}?) *$", text[:100_000], re.M))
    if tokens := _in_brackets(text):
        return read_statements(tokens, notes)
    lines = printouts.unwrapped(cells.content_lines(text))
    delimiter = cells.choose_delimiter(list(lines.values()))
    return np.atleast_2d(read_table(cells.rows_of(lines, delimiter), delimiter, decimal, notes))
