"""The values that a file can spell: numbers, and lists of them.

Whole numbers and fractions stay exact until the end, so that none is rounded unnoticed.
"""

import math
import operator
import re
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown

Scalar = Fraction | float | complex
Value = Scalar | Array  # an array holds scalars, as objects

COMPLEX = "the basis is complex; give its real form, or a list of space-time matrices"
COMPUTES = "computes its matrix, and nothing is evaluated; save the numbers themselves"
_LARGEST_EXACT = 2**53
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def _too_large(text: object) -> InputError:
    digits = str(text)
    digits = digits if len(digits) < 40 else f"{digits[:12]}... of {len(digits)} digits"
    return InputError(f"the integer {digits} is past 2^53, which double precision would round")


def number(text: str) -> Scalar:
    """A number token, in the notation of any of the languages."""
    text = re.sub(r"`+[\d.]*|L$| ", "", text).replace("*^", "e")
    if text.isdigit():
        if len(text) > 300:
            raise _too_large(text)
        return Fraction(int(text))
    value = float(re.sub("[dD]", "e", text))
    if re.fullmatch(r"\d+\.0*", text) and Decimal(text) != value:
        raise _too_large(text)
    return value


def checked(value: Scalar) -> float | complex:
    """As an entry of a basis."""
    size = abs(value) if isinstance(value, Fraction) else math.hypot(value.real, value.imag)
    if isinstance(value, Fraction) and size > (_LARGEST_EXACT if value.denominator == 1 else 1e100):
        raise _too_large(round(value))
    if not size < 1e100:
        raise InputError(f"an entry is {shown(value)}; entries must be finite and below 1e100")
    return float(value) if isinstance(value, Fraction) else value


def entries(value: Value) -> list[Any]:
    return list(value.flat) if isinstance(value, np.ndarray) else [value]


def as_array(value: Array) -> Array:
    return np.array([checked(entry) for entry in value.flat]).reshape(value.shape)


def square_root(value: Value) -> Scalar:
    if isinstance(value, np.ndarray):
        raise InputError(f"it {COMPUTES}")
    size = checked(value)
    if isinstance(size, complex) or size < 0:
        return complex(size) ** 0.5
    return math.sqrt(size)


def _power(base: Any, exponent: Any) -> Scalar:
    if isinstance(exponent, complex) or abs(exponent) > 400:
        raise OverflowError
    return base**exponent


def combined(left: Value, mark: str, right: Value) -> Any:
    """Arithmetic on two numbers, or a matrix scaled by one."""
    arrays = [isinstance(side, np.ndarray) for side in (left, right)]
    if any(arrays) and (all(arrays) or mark not in ("*" if arrays[1] else "*/")):
        raise InputError(f"it {COMPUTES}")
    try:
        result = _power(left, right) if mark == "^" else _OPERATORS[mark](left, right)
    except ZeroDivisionError:
        raise InputError("it divides by zero") from None
    except OverflowError:
        raise InputError("a number is too large for double precision") from None
    for entry in entries(result):
        if isinstance(entry, Fraction) and max(map(abs, entry.as_integer_ratio())) >> 1000:
            raise InputError("an integer is too large for double precision")
    return result


def stacked(items: list[Value], name: str = "row") -> Array:
    """Items of one shape, as one array."""
    shapes = [getattr(item, "shape", ()) for item in items]
    for index, shape in enumerate(shapes):
        if shape != shapes[0]:
            sizes, first = (
                " x ".join(map(str, s)) or "1, unbracketed," for s in (shape, shapes[0])
            )
            name = "matrix" if len(shape) == 2 else name
            raise InputError(f"{name} {index + 1} has {sizes} entries, but {name} 1 has {first}")
    if not items:
        raise InputError("its brackets hold no numbers")
    if len(shapes[0]) > 2:
        raise InputError("the brackets are nested more than three deep")
    return np.array(items, dtype=object)
