"""A file whose matrix stands in brackets: as one expression, or with a row on each line."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown
from simulate.reading import functions, values
from simulate.reading.grammar import CLOSING, LATEX_MATRIX, UNITS, Parser
from simulate.reading.titles import Notes
from simulate.reading.tokens import Token, refusal


class _Statement(NamedTuple):
    line: int
    label: str
    value: Array
    bare: bool  # whether it is one list, with nothing done to it


def _opens(token: Token) -> bool:
    return token.text in CLOSING or token.text.startswith("\\begin")


def _closes(token: Token) -> bool:
    return token.text in CLOSING.values() or token.text.startswith("\\end")


def listed_numbers(tokens: Sequence[Token]) -> int:
    """How many numbers stand in lists, and not loose or in the brackets of arithmetic."""
    count, listing = 0, [False]
    for k, token in enumerate(tokens):
        if _opens(token):
            before = tokens[k - 1].text if k else ""
            arithmetic = before in (*functions.ROOTS, "^", "}", "/") or before.endswith("frac")
            one_entry = token.text == "(" and _is_one_entry(tokens[k + 1 : k + 12])
            listing.append(listing[-1] or not (arithmetic or one_entry) or token.text[0] == "\\")
        elif _closes(token) and len(listing) > 1:
            listing.pop()
        count += token.kind == "number" and listing[-1]
    return count


def _is_one_entry(tokens: Sequence[Token]) -> bool:
    texts = [token.text for token in tokens]
    inside = tokens[: texts.index(")")] if ")" in texts else []
    spaced = any(token.spaced or token.text == "," for token in inside[1:])
    return bool(inside) and (not spaced or (inside[-1].text in UNITS and "," not in texts))


def _lines(tokens: Sequence[Token]) -> Iterator[list[Token]]:
    """Split at the line ends outside brackets."""
    line: list[Token] = []
    depth = 0
    for k, token in enumerate(tokens):
        depth = max(depth + _opens(token) - _closes(token), 0)
        if token.kind == "end" or (token.kind == "newline" and not depth):
            # In LaTeX a factor multiplies the matrix on the next line, with no sign between.
            follows = token.kind != "end" and LATEX_MATRIX.fullmatch(tokens[k + 1].text)
            if line and not (follows and line[-1].text == "}"):
                yield line
                line = []
        else:
            line.append(token)


def _spelled(tokens: Sequence[Token]) -> str:
    return "".join(" " * token.spaced + token.text for token in tokens).strip()


def _split_label(tokens: list[Token]) -> tuple[str, list[Token]]:
    """A name and its equals sign, or a caption and its colon, before the value."""
    if tokens and tokens[0].text in (">", "?"):  # the prompts of R and GP
        tokens = tokens[1:]
    for k, token in enumerate(tokens[:12]):
        if token.text in ("=", ":"):
            label = _spelled(tokens[:k])
            if re.fullmatch(r"[\w\\{}$ .%]+|\w+ ?\[\d+\](?://\w+)?", label):
                return label, _split_label(tokens[k + 1 :])[1]
    return "", tokens


def _holds_a_matrix(tokens: list[Token]) -> bool:
    """As opposed to a title, which may cite [12] or (Conway, 1988)."""
    rest = _split_label(tokens)[1]
    if not (listed := listed_numbers(rest)):
        return False
    words = sum(a.kind == b.kind == "name" for a, b in pairwise(rest))
    first_list = next(k for k, token in enumerate(rest) if _opens(token))
    starts_as_prose = rest[0].kind == "name" and first_list and rest[first_list].spaced
    return listed > 3 or not (starts_as_prose or (words and first_list))


def _statements(tokens: list[Token]) -> Iterator[_Statement]:
    label, rest = _split_label(tokens)
    parser = Parser([*rest, Token("end", "", rest[-1].line, True)])
    while parser.token.kind != "end":
        first = parser.token
        try:
            value = parser.sum()
            if not isinstance(value, np.ndarray):
                raise InputError("a number stands beside the matrix; keep one matrix alone")
            parser.take(";", ",", ":", ".")
            if parser.token.kind != "end" and not _opens(parser.token):
                extra = _spelled(rest[rest.index(parser.token) :][:30])
                raise InputError(f"{shown(extra)} stands beside the matrix; keep one matrix alone")
        except InputError as error:
            raise refusal(parser.token, str(error)) from None
        ending = [token for token in rest[-2:] if token.text not in (";", ",")][-1]
        yield _Statement(
            first.line, label, value, _opens(first) and _closes(ending) and not _operates(rest)
        )


def _operates(tokens: Sequence[Token]) -> bool:
    """Whether arithmetic stands outside all brackets."""
    depth = 0
    for token in tokens:
        depth += _opens(token) - _closes(token)
        if not depth and token.text in ("*", "/", "-"):
            return True
    return False


def _are_numbered(labels: list[str]) -> bool:
    """As in b1, b2, b3."""
    stem = re.sub(r"\d+", "{}", labels[0].replace("{", "").replace("}", ""), count=1)
    bare = [label.replace("{", "").replace("}", "") for label in labels]
    return "{}" in stem and any(
        bare == [stem.format(start + k) for k in range(len(labels))] for start in (0, 1)
    )


def _joined(statements: list[_Statement]) -> Array:
    """One matrix, or the rows of one, or a list of complex space-time matrices."""
    first, *others = statements
    if not others:
        return np.atleast_2d(first.value)
    named = _are_numbered([statement.label for statement in statements])
    for statement in others:
        alike = statement.value.ndim == first.value.ndim < 3
        if not alike or not (named or (first.bare and statement.bare and not statement.label)):
            raise InputError(f"line {statement.line} holds a second list; keep one matrix alone")
    for statement in others:
        if first.value.ndim == 1 and len(statement.value) != len(first.value):
            raise InputError(
                f"line {statement.line} has {len(statement.value)} entries, but line {first.line} "
                f"has {len(first.value)}"
            )
    entries = (entry for statement in statements for entry in statement.value.flat)
    if first.value.ndim == 2 and not any(isinstance(entry, complex) for entry in entries):
        raise InputError(f"line {others[0].line} holds a second matrix; keep one matrix alone")
    return values.stacked([statement.value for statement in statements])


def read_statements(tokens: Sequence[Token], notes: Notes) -> Array:
    statements: list[_Statement] = []
    below: list[int] = []
    for line in _lines(tokens):
        if _holds_a_matrix(line):
            statements += _statements(line)
            if below:
                raise InputError(f"line {below[0]} stands between two lists; keep one matrix alone")
            notes.hear(" ".join(token.text for token in line[:12]))
            if _split_label(line)[0].count(" "):
                notes.read(line[0].line, _split_label(line)[0], below=False)
        else:
            notes.read(line[0].line, _spelled(line[:500]), below=bool(statements))
            below += [line[0].line] * bool(statements)
    if not statements:
        raise InputError("it holds no rows of numbers")
    return _joined(statements)
