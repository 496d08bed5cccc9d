"""Rational functions of one symbol t, as numbers that a solver can work with.

They are compared at one sample of t. Each comparison narrows the interval around the sample in
which all of them come out the same, so that a whole computation is proved on that interval.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic, NamedTuple, TypeVar

import sympy
from sympy import ZZ
from sympy.polys import densearith, densetools, euclidtools

from dmtkit.roots import Real, real_roots

Coefficients = tuple[int, ...]  # the highest power first
T = sympy.Dummy("t")
_Result = TypeVar("_Result")


class AtRootError(ArithmeticError):
    """The sample is itself a root, where the computation may change."""


@dataclass
class Sample:
    t: Fraction
    low: Real
    high: Real

    def narrow(self, *ends: Real) -> None:
        for end in ends:
            if end.value == self.t:
                raise AtRootError
            if self.low.value < end.value < self.t:
                self.low = end
            elif self.t < end.value < self.high.value:
                self.high = end


sample: ContextVar[Sample] = ContextVar("sample")


def _value(coefficients: Coefficients, t: Any) -> Any:
    total = 0
    for coefficient in coefficients:
        total = total * t + coefficient
    return total


def _sign(coefficients: Coefficients) -> int:
    at = sample.get()
    at.narrow(*real_roots(coefficients))
    return 1 if _value(coefficients, at.t) > 0 else -1


def _times(first: Any, second: Any) -> Any:
    return densearith.dup_mul(list(first), list(second), ZZ)


def parts_of(number: Any) -> tuple[Coefficients, Coefficients]:
    """The numerator and the denominator, also of a constant."""
    if isinstance(number, RationalFunction):
        return number.top, number.bottom
    return (number.numerator,) if number else (), (number.denominator,)


def _reduced(top: Any, bottom: Any) -> Any:
    """A constant comes out as a Fraction."""
    if list(bottom) != [1]:
        top, bottom = euclidtools.dup_cancel(list(top), list(bottom), ZZ)
    if len(top) <= 1 and len(bottom) == 1:
        return Fraction(int(top[0]) if top else 0, int(bottom[0]))
    return RationalFunction(tuple(map(int, top)), tuple(map(int, bottom)))


@dataclass(frozen=True, slots=True)
class RationalFunction:
    """Never a constant. Two are equal if they are the same function."""

    top: Coefficients
    bottom: Coefficients = (1,)

    def __add__(self, other: Any) -> Any:
        top, bottom = parts_of(other)
        if bottom == self.bottom:
            return _reduced(densearith.dup_add(list(self.top), list(top), ZZ), bottom)
        total = densearith.dup_add(_times(self.top, bottom), _times(top, self.bottom), ZZ)
        return _reduced(total, _times(self.bottom, bottom))

    def __mul__(self, other: Any) -> Any:
        top, bottom = parts_of(other)
        return _reduced(
            _times(self.top, top), bottom if self.bottom == (1,) else _times(self.bottom, bottom)
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Any:
        return RationalFunction(tuple(-x for x in self.top), self.bottom)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, power: int) -> Any:
        base = self if power > 0 else _reduced(self.bottom, self.top)
        return math.prod([base] * abs(power), start=Fraction(1))

    def __truediv__(self, other: Any) -> Any:
        return self * (other * Fraction(1)) ** -1

    def __rtruediv__(self, other: Any) -> Any:
        return self**-1 * other

    def __floordiv__(self, other: Any) -> Any:
        """Of polynomials that divide exactly."""
        return _reduced(densearith.dup_quo(list(self.top), list(parts_of(other)[0]), ZZ), (1,))

    def __rfloordiv__(self, zero: Any) -> Any:
        return zero

    @property
    def numerator(self) -> Any:
        return _reduced(self.top, (1,)) * _sign(self.bottom)

    @property
    def denominator(self) -> Any:
        """The one that is positive at the sample."""
        return _reduced(self.bottom, (1,)) * _sign(self.bottom)

    def _versus(self, other: Any) -> Any:
        """A number with the sign of the difference."""
        gap = -other if isinstance(other, float) else self - other
        return _sign(gap.top) * _sign(gap.bottom) if isinstance(gap, RationalFunction) else gap

    def __lt__(self, other: Any) -> bool:
        return self._versus(other) < 0

    def __le__(self, other: Any) -> bool:
        return self._versus(other) <= 0

    def __gt__(self, other: Any) -> bool:
        return self._versus(other) > 0

    def __ge__(self, other: Any) -> bool:
        return self._versus(other) >= 0

    def as_expr(self) -> sympy.Expr:
        return sympy.factor(_value(self.top, T) / sympy.sympify(_value(self.bottom, T)))


THE_SYMBOL = RationalFunction((1, 0))


def value_at(number: Any, t: Any) -> Any:
    """Of a function or a constant, at a Fraction, a float or an array."""
    if isinstance(number, RationalFunction):
        return _value(number.top, t) / _value(number.bottom, t)
    return number if isinstance(t, Fraction) else float(number)


def derivative(number: Any) -> Any:
    if not isinstance(number, RationalFunction):
        return Fraction(0)
    top, bottom = (densetools.dup_diff(list(x), 1, ZZ) for x in parts_of(number))
    change = densearith.dup_sub(_times(top, number.bottom), _times(number.top, bottom), ZZ)
    return _reduced(change, _times(number.bottom, number.bottom))


class Proved(NamedTuple, Generic[_Result]):
    """A result that holds for all t in an open interval."""

    low: Real
    high: Real
    result: _Result


def proved_around(
    t: Fraction, low: Real, high: Real, compute: Callable[[], _Result]
) -> Proved[_Result]:
    token = sample.set(at := Sample(t, low, high))
    try:
        result = compute()
    finally:
        sample.reset(token)
    return Proved(at.low, at.high, result)
