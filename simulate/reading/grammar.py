"""The grammar of a number or a matrix, as MATLAB, Python, Mathematica and their like write it.

    sum      = product {("+" | "-") product}
    product  = signed {["*" | "/"] signed}
    signed   = {"+" | "-"} postfix ["^" signed]
    postfix  = primary {"'" | ".'" | "~" | "^T" | "." function [arguments]}
    primary  = number | imaginary unit | function arguments | list | LaTeX fraction, root or matrix
    list     = opening {sum | "," | ";" | newline} closing

In square and round brackets a space also ends an entry, as in MATLAB: [1 -2] has two.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from dmtkit._support.checks import InputError, shown
from simulate.reading import functions, values
from simulate.reading.tokens import Token, tokenize
from simulate.reading.values import Value

CLOSING = {"[": "]", "(": ")", "{": "}"}
UNITS = ("i", "j", "I", "J", "im", "\\imath", "\\jmath")
LATEX_MATRIX = re.compile(r"\\begin\{(?:[pbB]?matrix|smallmatrix|array)\*?\}")
_FRACTIONS = ("\\frac", "\\dfrac", "\\tfrac")
_TRANSPOSES = ("T", "t", "\\top", "\\intercal")
_DEEPEST = 24


class Parser:
    def __init__(self, tokens: Sequence[Token]) -> None:
        self._tokens, self._at, self._depth = tokens, 0, 0
        # How the innermost list treats white space, and whether a list holds it in turn.
        self._spaces_part = self._skips_lines = False
        self._lists: list[str] = []
        numbers = sum(token.kind == "number" and "." in token.text for token in tokens)
        # numpy pads a complex entry as in `1. +0.j`, and gives every entry both parts.
        self._padded = numbers == 2 * sum(token.text == "j" for token in tokens) > 0

    @property
    def token(self) -> Token:
        while self._skips_lines and self._tokens[self._at].kind == "newline":
            self._at += 1
        return self._tokens[self._at]

    def _ahead(self, steps: int = 1) -> Token:
        return self._tokens[min(self._at + steps, len(self._tokens) - 1)]

    def _next(self) -> Token:
        token = self.token
        self._at += token.kind != "end"
        return token

    def take(self, *texts: str) -> str:
        return self._next().text if self.token.text in texts else ""

    def _expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected()

    def unexpected(self) -> InputError:
        token = self.token
        if token.kind == "end":
            cause = "a bracket is never closed" if self._depth > 1 else "it ends too soon"
            return InputError(f"{cause}; the file may be cut short")
        if token.kind == "name":
            return InputError(f"{shown(token.text)} is not a number, and nothing is evaluated")
        return InputError(f"{shown(token.text)} is not understood where it stands")

    def _starts_an_entry(self) -> bool:
        """Whether the sign that comes next belongs to another entry."""
        if not (self._spaces_part and self.token.spaced and not self._ahead().spaced):
            return False
        return not (self._padded and self._ahead(2).text == "j")

    def sum(self) -> Value:
        value = self._product()
        while self.token.text in ("+", "-") and not self._starts_an_entry():
            value = values.combined(value, self._next().text, self._product())
        return value

    def _multiplies_unmarked(self, left: Value) -> bool:
        """As in 2i, 3 I, 2 Sqrt[3] and a factor before a LaTeX matrix."""
        token = self.token
        if isinstance(left, np.ndarray) or (self._spaces_part and token.spaced):
            return False
        if token.text in ("(", "[") and LATEX_MATRIX.fullmatch(self._ahead().text):
            return True
        factors = (*UNITS, *functions.ROOTS)
        return token.text in factors or bool(LATEX_MATRIX.fullmatch(token.text))

    def _product(self) -> Value:
        value = self._signed()
        while True:
            if mark := self.take("*", "/"):
                while self.take("\n"):
                    pass
            elif self._multiplies_unmarked(value):
                mark = "*"
            else:
                return value
            right = self._signed()
            if (
                mark == "/"
                and self.token.text in (*UNITS, *functions.ROOTS)
                and not self.token.spaced
            ):
                raise InputError("a factor after a division can be read two ways; add brackets")
            value = values.combined(value, mark, right)

    def _signed(self) -> Value:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise InputError("the brackets are nested more than three deep")
        if sign := self.take("+", "-"):
            value = self._signed()
            value = -value if sign == "-" else value
        else:
            value = self._postfix()
            if self.take("^"):
                exponent = self._braced() if self.token.text == "{" else self._signed()
                value = values.combined(value, "^", exponent)
        self._depth -= 1
        return value

    def _takes_latex_transpose(self) -> bool:
        for words in ((mark,) for mark in _TRANSPOSES):
            for form in (("^", *words), ("^", "{", *words, "}")):
                if all(self._ahead(k).text == word for k, word in enumerate(form)):
                    self._at += len(form)
                    return True
        return False

    def _postfix(self) -> Value:
        value = self._primary()
        while isinstance(value, np.ndarray):
            if mark := self.take("'", ".'", "~"):
                value = functions.transposed(value)
                value = np.conjugate(value) if mark == "'" else value
            elif self._takes_latex_transpose():
                value = functions.transposed(value)
            elif self.token.text == "." and self._ahead().kind == "name":
                self._next()
                name = self._function()
                given, options = self._arguments() if self.token.text == "(" else ([], {})
                value = functions.called(name, [value, *given], options, method=True)
            else:
                break
        return value

    def _skip_module(self) -> None:
        if self.token.text in functions.MODULES and self._ahead().text == ".":
            self._at += 2

    def _function(self) -> str:
        self._skip_module()
        if not functions.is_function(self.token.text):
            raise self.unexpected()
        return self._next().text

    def _primary(self) -> Value:
        token = self.token
        if token.kind == "number":
            return values.number(self._next().text)
        if self.take(*UNITS):
            return 1j
        if token.text in CLOSING:
            return self._list(self._next().text, CLOSING[token.text])
        if LATEX_MATRIX.fullmatch(token.text):
            self._next()
            if "array" in token.text:  # its column formats
                self._expect("{")
                while re.fullmatch("[lcr]+", self.token.text):
                    self._next()
                self._expect("}")
            return self._list("latex", token.text.replace("begin", "end"))
        if self.take(*_FRACTIONS):
            return values.combined(self._braced(), "/", self._braced())
        if self.take("\\sqrt"):
            return values.square_root(self._braced())
        if self.take("\N{SQUARE ROOT}"):
            return values.square_root(self._signed())
        if token.kind == "name" and self._ahead().text not in ("(", "[", "."):
            raise self.unexpected()
        return functions.called(self._function(), *self._arguments())

    def _enter(self, spaces_part: bool, skips_lines: bool) -> tuple[bool, bool]:
        outer = (self._spaces_part, self._skips_lines)
        self._spaces_part, self._skips_lines = spaces_part, skips_lines
        return outer

    def _braced(self) -> Value:
        self._expect("{")
        outer, value = self._enter(False, True), self.sum()
        self._expect("}")
        self._enter(*outer)
        return value

    def _argument(self) -> Any:
        quote = self.take("'", '"')
        start = self._at
        self._skip_module()
        word = self.token.text
        calls = self._ahead().text == "(" and self._ahead(2).text != ")"
        if (functions.is_kind(word) and not calls) or word in ("TRUE", "FALSE", "T", "F"):
            self._next()
            if self.take("("):
                self._expect(")")
            if quote:
                self._expect(quote)
            return word
        self._at = start - bool(quote)
        return self.sum()

    def _arguments(self) -> tuple[list[Any], dict[str, Any]]:
        opening = self.take("(", "[")
        if not opening:
            raise self.unexpected()
        outer, given, options = self._enter(False, True), [], {}
        while not self.take(CLOSING[opening]):
            if self.token.kind == "name" and self._ahead().text == "=":
                key, self._at = self.token.text, self._at + 2
                options[key] = self._argument()
            else:
                given.append(self._argument())
            if not self.take(",") and self.token.text != CLOSING[opening]:
                raise self.unexpected()
        self._enter(*outer)
        return given, options

    def _rows(self, kind: str, closing: str) -> tuple[list[list[Value]], set[str]]:
        """A list's entries by row, and the marks that parted them; a space is one too."""
        comma, semicolon = ("&", "\\\\") if kind == "latex" else (",", ";")
        rows: list[list[Value]] = [[]]
        marks: set[str] = set()
        last = "\n"
        while not self.take(closing):
            if mark := self.take(comma, semicolon, "\n"):
                if mark == comma and last != "entry":
                    raise InputError("an entry is empty; write 0")
                rows += [[]] * (mark != comma)
                marks.add(mark)
                last = (
                    last if mark == "\n" and last == "entry" and self.token.text == comma else mark
                )
                continue
            if last == "entry":
                # Only a space parts two numbers. Two lists may touch, as in [[1 0][0 1]].
                lists = isinstance(rows[-1][-1], np.ndarray) and self.token.text in ("[", "(")
                if kind in ("{", "latex") or not (self.token.spaced or lists):
                    raise self.unexpected()
                marks.add(" ")
            rows[-1].append(self.sum())
            last = "entry"
        return [row for row in rows if row], marks

    def _list(self, kind: str, closing: str) -> Value:
        # Only outermost square brackets start a row at a new line. Inner ones wrap.
        inner = "[" in self._lists
        outer = self._enter(kind in "[(", kind in ("{", "latex"))
        self._lists.append(kind)
        start = self._at
        rows, marks = self._rows(kind, closing)
        self._lists.pop()
        self._enter(*outer)
        entries = [entry for row in rows for entry in row]
        around_latex = LATEX_MATRIX.fullmatch(self._tokens[start].text)
        if len(entries) == 1 and ((kind == "(" and "," not in marks) or around_latex):
            return entries[0]
        if any(isinstance(entry, np.ndarray) for entry in entries):
            commas = any(token.text == "," for token in self._tokens[start : self._at])
            if " " in marks and "," not in marks and commas:
                raise InputError("vectors side by side may be columns; put commas between them")
            if kind == "[" and marks & {" ", ";"} and getattr(entries[0], "ndim", 0) == 2:
                raise InputError(f"joining blocks {values.COMPUTES}")
            return values.stacked(entries)
        if ";" in marks and inner:
            raise InputError(f"joining blocks {values.COMPUTES}")
        if kind == "latex" or ";" in marks or (len(rows) > 1 and kind == "[" and not inner):
            wraps = ";" not in marks and len({len(row) for row in rows}) > 1 and outer[1]
            if not wraps:
                return values.stacked([values.stacked(row) for row in rows])
        return values.stacked(entries)


def scalar(text: str) -> values.Scalar | None:
    """The number that this text spells in full, if it does."""
    try:
        parser = Parser(tokenize(text))
        value = parser.sum()
    except InputError as error:
        if "integer" in str(error):
            raise
        return None
    return value if parser.token.kind == "end" and not isinstance(value, np.ndarray) else None
