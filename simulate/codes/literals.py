"""Matrices in brackets: fplll, MATLAB, Python and Mathematica. They are parsed, never evaluated."""

import re
from typing import Any

import numpy as np

from dmtkit import checks
from dmtkit.wishart import Array
from simulate.limits import MAX_DIMENSION

_COMMENT = re.compile(r"(?:%|#|//).*")
_BEFORE = re.compile(r"(?:[^=]*=)?\s*(?:[\w.]*(?:array|matrix)\()?\s*", re.I)
_AFTER = re.compile(r"(?:, ?dtype=[\w.]+)?\)?(\.?')?[\s;]*")
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TERM = re.compile(rf"([+-]?)({_REAL}(?:/{_REAL})?)?(?:(?:(?<=[\d.])\*)?([Iij])(?:/({_REAL}))?)?")


def _without_comments(text: str) -> str:
    first, *rest = text.split("(*")
    text = first + "".join(part.partition("*)")[2] for part in rest)
    return _COMMENT.sub("", text)


def is_literal(text: str) -> bool:
    """Whether brackets hold the numbers, rather than a unit in a table's header."""
    text = _without_comments(text)
    last_digit = max(map(text.rfind, "0123456789"))
    opening = min((text.find(mark) for mark in "[{" if mark in text), default=-1)
    line_start = text.rfind("\n", 0, last_digit) + 1
    unclosed = text.count("[") + text.count("{") > text.count("]") + text.count("}")
    return opening >= 0 and (unclosed or max(text.rfind("]"), text.rfind("}")) >= line_start)


def _number(text: str) -> complex:
    """A real or complex number, as Mathematica, MATLAB or Python writes one."""
    compact = re.sub(r"`+[\d.]*", "", text[:200]).replace("*^", "e")
    split_digits = re.search(r"[\d.]\s+[\d.]", compact)
    compact = re.sub(r"^\((.*)\)$", r"\1", "".join(compact.split()))
    compact = re.sub(r"\((\d+)\*?I\)", r"\1I", compact)
    total = 0j
    for term in re.split(r"(?<=[^eE])(?=[+-])", compact):
        match = _TERM.fullmatch(term)
        if split_digits or len(text) > 200 or not match or not (match[2] or match[3]):
            raise checks.InputError(
                f"{checks.shown(text.strip())} is not a number; nothing is evaluated, so write "
                "decimals (N[...] in Mathematica)"
            )
        size = checks.number("an entry", match[1] + (match[2] or "1"), -1e100, 1e100)
        divisor = checks.number("a divisor", match[4] or 1, 1e-100, 1e100)
        total += size / divisor * (1j if match[3] else 1)
    return total


def _leaves(text: str, braces: bool) -> list[Any]:
    """What stands between one pair of brackets, or between two, as rows of numbers."""
    if braces:
        return [[_number(item) for item in text.split(",") if item.strip()]]
    rows = (row.replace(",", " ").split() for row in re.split(r"[;\n]", text))
    return [[_number(item) for item in row] for row in rows if row]


def _nested(text: str) -> tuple[list[Any], int]:
    """The list that opens at the start of `text`, and where it ends."""
    stack: list[list[Any]] = []
    braces, position = text[0] == "{", 0
    for mark in re.finditer(r"[{}]" if braces else r"[\[\]]", text):
        between, position = text[position : mark.start()], mark.end()
        closing = mark[0] in "]}"
        if closing and not stack[-1]:
            rows = _leaves(between, braces)
            # Only the outermost brackets hold several rows; inner ones may wrap across lines.
            stack[-1] = rows if len(stack) == 1 else [item for row in rows for item in row]
        elif between.replace(",", "").replace(";", "").strip():
            raise checks.InputError(f"{checks.shown(between.strip())} stands outside any row")
        if not closing:
            stack.append([])
            if len(stack) > 3:
                raise checks.InputError("the brackets are nested more than three deep")
        elif len(stack) == 1:
            return stack[0], position
        else:
            stack[-2].append(stack.pop())
    raise checks.InputError("a bracket is never closed; the file may be cut short")


def _check_shape(items: list[Any], name: str) -> None:
    sizes = [len(item) if isinstance(item, list) else 1 for item in items]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            raise checks.InputError(
                f"{name} {index + 1} has {size} entries, but {name} 1 has {sizes[0]}"
            )
    inner = [row for item in items for row in item if isinstance(row, list)]
    if inner:
        _check_shape([row for item in items for row in item], "matrix row")


def read_literal(text: str) -> Array:
    # MATLAB continues a line after "...", and Mathematica after a backslash.
    text = re.sub(r"\.\.\..*\n", " ", _without_comments(text)).replace("\\\n", "")
    if len(re.findall(r"[\d.]+|[\[{]", text)) > 4 * MAX_DIMENSION**2:
        raise checks.InputError(
            f"it holds too many numbers; the limit is {MAX_DIMENSION} dimensions"
        )
    opening = re.search(r"[\[{](?=\s*[-+\d.\[{(I])", text)
    if not opening:
        raise checks.InputError("its brackets hold no numbers")
    before = text[text.rfind("\n", 0, opening.start()) + 1 : opening.start()]
    items, end = _nested(text[opening.start() :])
    rest = text[opening.start() + end :].strip()
    after = _AFTER.fullmatch(rest)
    if not after or not _BEFORE.fullmatch(before[-200:]):
        extra = checks.shown(before.strip() if after else rest)
        raise checks.InputError(f"{extra} stands beside the matrix; keep one matrix alone")
    _check_shape(items, "row")
    array = np.array(items, dtype=complex)
    return array.T if after[1] else array
