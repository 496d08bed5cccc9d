"""Checks on what users pass in. Light to import, so that refusals are quick."""

import difflib
import math
import numbers
import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import Any, Literal, get_args

from dmtkit._support.vocabulary import our_name, right_option

ChannelName = Literal["long-term", "short-term"]
Combining = Literal["ir", "chase"]
Form = Literal["exact", "published"]
CHANNELS, COMBININGS, FORMS = get_args(ChannelName), get_args(Combining), get_args(Form)
MAX_ANTENNAS = 32
MAX_BLOCKS = 64
MAX_ROUNDS = 32
MAX_BLOCK_LENGTH = 10**6

_DECIMAL = r"(?:\d{1,60}\.?\d{0,60}|\.\d{1,60})(?:[eE][+-]?\d{1,3})?"
_NUMBER = re.compile(rf"([+-]?{_DECIMAL})(?:\s*/\s*({_DECIMAL}))?", re.ASCII)


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy, on one line.

    Example:
        >>> import dmtkit
        >>> try:
        ...     dmtkit.dmt(M=0, N=2)
        ... except dmtkit.InputError as error:
        ...     print(error)
        M must be a whole number from 1 to 32, not 0
    """


def shown(value: object) -> str:
    """A value as it should appear in a message: short, and on one line."""
    if isinstance(value, int) and value.bit_length() > 300:
        return "a number of over 90 digits"
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 60 else text[:57] + "..."


def _is_float(value: Any) -> bool:
    return isinstance(value, numbers.Real) or getattr(value, "is_Float", False)


def exact(name: str, value: Any) -> Fraction:
    """A finite number, or text such as ``1/2`` or ``1e6``, as a fraction.

    A float stands for its shortest decimal, so 0.1 is 1/10.
    """
    if isinstance(value, str):
        match = _NUMBER.fullmatch(value.strip().replace("\N{MINUS SIGN}", "-"))
        if match and Fraction(match[2] or 1):
            return Fraction(match[1]) / Fraction(match[2] or 1)
    elif isinstance(value, bool):
        pass
    elif isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    elif getattr(value, "shape", None) == () and hasattr(value, "item"):
        return exact(name, value.item())
    elif _is_float(value) and math.isfinite(value):
        return Fraction(repr(float(value)))
    raise InputError(f"{name} must be a finite number, not {shown(value)}")


def number(name: str, value: Any, low: float, high: float, *, above: bool = False) -> float:
    """A number from `low` to `high`; with `above`, `low` itself is refused."""
    given = exact(name, value)
    result = float(given) if abs(given) < 1e308 else math.inf
    if not low <= result <= high or (above and result == low):
        span = f"above {low:g} and at most {high:g}" if above else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {shown(value)}")
    return result + 0.0


def whole(name: str, value: Any, low: int, high: int) -> int:
    given = exact(name, value)
    if given.denominator != 1 or not low <= given <= high:
        top = f"{high:,}" if high < 10**9 else f"{high:.3g}"
        raise InputError(f"{name} must be a whole number from {low} to {top}, not {shown(value)}")
    return int(given)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise unknown(name, value, choices)


def unknown(name: str, value: Any, choices: Collection[str]) -> InputError:
    """The error for a word that is none of `choices`, with the nearest one suggested."""
    word, folded = str(value)[:100], {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), folded, n=1)
    if ours := our_name(word, choices):
        remedy = f"did you mean {ours!r}?"
    elif flag := right_option(name, word):
        remedy = f"that belongs to another option: use {flag}"
    elif "," in word and set(word.split(",")) <= set(choices):
        remedy = "give each by itself"
    elif close:
        remedy = f"did you mean {folded[close[0]]!r}?"
    else:
        remedy = f"choose from {', '.join(choices)}" if choices else "it takes none"
    return InputError(f"unknown {name} {shown(value)}; {remedy}")


def listed(value: Any) -> list[Any]:
    """The items of a sequence or of comma-separated text; one value gives one item."""
    if isinstance(value, str):
        return [item for item in re.split(r"[,\s]+", value.strip(" []")) if item]
    if isinstance(value, Iterable) and getattr(value, "shape", None) != ():
        items = [item for item, _ in zip(value, range(100_001), strict=False)]
        if len(items) > 100_000:
            raise InputError("a list may hold at most 100,000 values")
        return items
    return [value]


def antennas(M: Any, N: Any) -> tuple[int, int]:
    return whole("M", M, 1, MAX_ANTENNAS), whole("N", N, 1, MAX_ANTENNAS)


def round_count(name: str, value: Any) -> int:
    return whole(name, value, 1, MAX_ROUNDS)


def block_count(blocks: Any) -> int:
    return whole("blocks", blocks, 1, MAX_BLOCKS)


def correlation(name: str, value: Any) -> float:
    """Between neighbouring antennas."""
    return number(f"the correlation {name}", value, -1, 1)


def rician_factor(name: str, value: Any) -> float:
    return number(f"the Rician factor {name} (a ratio, not dB)", value, 0, 1e4)


def block_length(T: Any) -> int:
    return whole("T", T, 1, MAX_BLOCK_LENGTH)


def rounds_given(L: Any, rounds: Any, default: Any = None) -> Any:
    """The number of rounds, under either of its names."""
    if L is not None and rounds not in (default, L):
        raise InputError("L and rounds are the same option; give one")
    return rounds if L is None else L


def each_round(value: Any) -> list[Any]:
    """The values of an option that may differ by round: one, a list, or text such as 3+1."""
    return listed(
        re.sub(r"(?<=\d)\s*\+", ",", value.strip("()")) if isinstance(value, str) else value
    )


def block_lengths(T: Any, rounds: int) -> list[int]:
    """The channel uses of the first rounds, from one number or one for each round."""
    lengths = [block_length(x) for x in each_round(T)]
    if len(lengths) != 1 and len(lengths) < rounds:
        raise InputError(f"T must be one number, or one for each of the {rounds} rounds")
    return (lengths * rounds)[:rounds]


def fading_blocks(channel: Any, rounds: int) -> int:
    """How many independent channel matrices these rounds see."""
    return rounds if one_of("channel", channel, CHANNELS) == "short-term" else 1
