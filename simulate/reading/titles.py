"""The lines around a matrix: which are decoration, and which say something about it."""

import re
from dataclasses import dataclass
from fractions import Fraction

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown
from simulate.reading.grammar import scalar
from simulate.reading.values import Scalar, combined

_FACTOR = re.compile(r"(?:[\w%]+ *:?= *)?(.+?) *(?:\.?\*|\N{MULTIPLICATION SIGN}| x| times)")
_DENOMINATOR = re.compile(r"basis denominator: *(.+)", re.I)
_TRAILING_FACTOR = re.compile(r"\.?([*/]) *(.+?);?")
# Words and signs that may change the matrix, in a way that a title does not spell out.
_CHANGES = re.compile(
    r"""
      scal(?:e|ing) | \bfactor\b | \btimes\b | multipl(?:y|ied) | divide | denominator | \binverse\b
    | \bunits?\ of\b | \bin\ (?:thousands|millions) | sqrt | \u221a
    | \d\ *\* | \*\ *[\d(] | \(x\ ?\d | (?<!\d)(?<!\d\ )(?:\xd7\ ?|\bx\ )\d     # times a number
    | \b10\^ | \b[\d.]+e[+-]?\d | (?<![\w/])\d+/\d+(?![\d/])                    # a likely factor
    | transpos | (?-i:\^\{?T\b | \.T\b) | ^' | \w'\s*;?$                        # transposes
    """,
    re.IGNORECASE | re.VERBOSE,
)
_IN_COLUMNS = re.compile(
    r"\b(?:as|are|in|by) (?:the )?columns\b|\bcolumns are\b|column vectors", re.I
)
_GRAM = re.compile(r"(?<![a-z])gram(?:ian|matrix)?(?![a-z]|-schmidt)|WithGram|inner product", re.I)
_BASIS = re.compile(r"basis|generator", re.I)


@dataclass
class Notes:
    """What the lines around a matrix say about it."""

    factor: Scalar = Fraction(1)
    gram: bool = False
    basis: bool = False
    in_columns: int = 0  # the line that says so
    column_names: tuple[str, ...] = ()
    comments: tuple[str, ...] = ()  # those that fill a line

    def scaled(self, matrix: Array) -> Array:
        return matrix if self.factor == 1 else combined(matrix, "*", self.factor)

    def hear(self, text: str) -> None:
        """Note what kind of matrix a title, a name or a comment speaks of."""
        self.gram |= bool(_GRAM.search(text))
        self.basis |= bool(_BASIS.search(text))

    def _scale(self, mark: str, text: str) -> bool:
        value = scalar(text)
        if value is not None:
            self.factor = combined(self.factor, mark, value)
        return value is not None

    def _takes_factor(self, text: str, below: bool) -> bool:
        if match := _DENOMINATOR.fullmatch(text):
            return self._scale("/", match[1])
        if below:
            match = _TRAILING_FACTOR.fullmatch(text)
            return bool(match and self._scale(match[1], match[2]))
        match = _FACTOR.fullmatch(text)
        return bool(match and self._scale("*", match[1]))

    def read(self, line: int, text: str, *, below: bool) -> None:
        """Take in a line above or below the matrix, or refuse it."""
        text = text.strip(' \t,;|"')
        if len(text) > 1000:
            raise InputError(f"line {line} is too long for a title, and is no row of a matrix")
        if self._takes_factor(text, below):
            return
        words = re.search(r"[^\W\d]|=$", text) and scalar(text) is None
        statement = below and re.search(r"=|\w\(", text)
        if (not words and re.search(r"\d", text)) or statement or _CHANGES.search(text):
            raise InputError(
                f"line {line}: {shown(text)} may change the matrix, and nothing is evaluated; "
                "keep one matrix alone, write a factor as '1/2 *', or start the line with #"
            )
        self.hear(text)
        if _IN_COLUMNS.search(text):
            self.in_columns = line
