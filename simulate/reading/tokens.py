"""Text as tokens. Every character becomes part of one, or is white space or a comment."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dmtkit._support.checks import InputError, shown
from simulate.link.limits import MAX_DIMENSION

# A complex entry of the largest basis takes about ten tokens.
MAX_TOKENS = 16 * MAX_DIMENSION**2
LEFT_OUT = "the print-out leaves entries out ('...'); print or save the whole matrix"

_SPELLINGS = {
    "-": "\N{MINUS SIGN}\N{EN DASH}\N{NON-BREAKING HYPHEN}\N{HYPHEN}",
    "*": "\N{MIDDLE DOT}\N{DOT OPERATOR}",
    "/": "\N{FRACTION SLASH}\N{DIVISION SLASH}",
    "'": "\N{LEFT SINGLE QUOTATION MARK}\N{RIGHT SINGLE QUOTATION MARK}",
    '"': "\N{LEFT DOUBLE QUOTATION MARK}\N{RIGHT DOUBLE QUOTATION MARK}",
    # Thin spaces, and the tall brackets of a pretty-printer.
    " ": "\u2009\u202f\u3000\f\u23a1\u23a2\u23a3\u23a4\u23a5\u23a6",
}
_PLAIN = {ord(other): plain for plain, others in _SPELLINGS.items() for other in others}
_PLAIN |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # East Asian keyboards

_TOKEN = re.compile(
    r"""
      (?P<newline>\n)
    | (?P<space>[^\S\n]+ | \\\n | \\[,;!\ ] | (?<=\\\\)\[[\d.]+(?:pt|mm|ex|em)\]
        | ^[^\S\n]*(?:>>>?|sage:|julia>|gp\ ?>|\.{3,4}:))
    | (?P<label>%\d+(?=\ *=) | (?:Out|In\ ?)\[\d+\](?://\w+)? | \\[\[\]])
    | (?P<comment>\(\*[\s\S]*?(?:\*\)|\Z) | /\*[\s\S]*?(?:\*/|\Z) | ^%\{\ *$[\s\S]*?(?:^%\}|\Z)
        | (?:\#|%|(?<!\d)//|//(?!\d))[^\n]*)
    | (?P<dots>\.\.\.[^\n]*\n? | [\u2026\u22ee\u22ef\u22f1] | \\[lcvd]?dots | <<\d+>>)
    | (?P<number>(?:\d+(?:\.(?![*/^'][^\^]|\.\.)\d*)?|\.\d+)(?:`+[\d.]*)?
        (?:(?:[eEdD]|\ E(?=-?\d)|\*\^)[+-]?\d+)?(?:L\b)?)
    | (?P<name>\\(?:begin|end)\{[\w*]+\} | \\[A-Za-z]+ | \u221a | [^\W\d]\w*)
    | (?P<mark>\\\\ | := | <- | \*\* | // | \.[*/'] | .)
    """,
    re.VERBOSE | re.MULTILINE | re.ASCII,
)
# What LaTeX writes around a formula, with no effect on its value.
_TYPESETTING = re.compile(
    r"\$|\\[\[\]]|\\(?:left|right|displaystyle|mathbf|boldsymbol|bm|quad|hline|phantom)"
    r"|\\(?:begin|end)\{(?:equation|displaymath|align)\*?\}"
)
_MARKS = {
    **dict.fromkeys((".*", "\\cdot", "\\times", "\N{MULTIPLICATION SIGN}"), "*"),
    **dict.fromkeys(("./", "//"), "/"),
    **dict.fromkeys((":=", "<-"), "="),
    "**": "^",
}


class Token(NamedTuple):
    kind: str  # number, name, mark, label, newline or end
    text: str
    line: int
    spaced: bool  # whether white space comes before it


def plain(text: str) -> str:
    """With ASCII for the look-alikes that word processors put in."""
    return text.translate(_PLAIN)


def refusal(token: Token, cause: str) -> InputError:
    return InputError(f"line {token.line}: {cause}")


def _after_a_matrix(comment: str, last: Token | None, line: int) -> Iterator[Token]:
    """What looks like a comment may be an operator, as in `// Transpose` or `% 5`."""
    if last and last.text in (")", "]", "}"):
        if function := re.fullmatch(r"// *([A-Z]\w*)[ ;]*", comment):
            yield from (Token("mark", ".", line, False), Token("name", function[1], line, False))
        elif re.fullmatch(r"(?://|%) *[\d.]+[ ;]*", comment):
            raise InputError(f"line {line}: {shown(comment)} computes; save the matrix itself")


def tokenize(text: str, line: int = 1) -> list[Token]:
    tokens: list[Token] = []
    spaced = True
    for count, match in enumerate(_TOKEN.finditer(text)):
        if count > 2 * MAX_TOKENS:
            raise InputError(f"it holds too much; the limit is {MAX_DIMENSION} dimensions")
        kind, word = str(match.lastgroup), match[0]
        last = tokens[-1] if tokens and tokens[-1].line == line else None
        # MATLAB continues a line after three dots. Anywhere else they stand for missing entries.
        if kind == "dots" and not (last and re.fullmatch(r"\.\.\. *([A-Za-z%].*)?\n", word)):
            raise InputError(f"line {line}: {LEFT_OUT}")
        if kind == "comment":
            if word.startswith(("(*", "/*")) and not word.endswith(("*)", "*/")):
                raise InputError(f"line {line}: a comment is never closed")
            tokens += _after_a_matrix(word, last, line)
        if kind in ("space", "comment", "dots") or _TYPESETTING.fullmatch(word):
            spaced = True
        else:
            kind = "mark" if word in _MARKS else kind
            tokens.append(Token(kind, _MARKS.get(word, word), line, spaced))
            spaced = kind == "newline"
        line += word.count("\n")
    return [*tokens, Token("end", "", line, True)]
