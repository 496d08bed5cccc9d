"""The real roots of polynomials with whole coefficients, exactly and in order."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy

_X = sympy.Symbol("x")
_DIGITS = 40


@dataclass(frozen=True, order=True)
class Real:
    """A real number. It is ordered by its first forty digits, and a rational one exactly."""

    value: Any  # a Fraction, or infinity
    exact: sympy.Expr = field(compare=False)

    @classmethod
    def of(cls, number: Any) -> "Real":
        exact = sympy.sympify(number, strict=True)
        if exact.is_Rational:
            return cls(Fraction(exact.p, exact.q), exact)
        if exact.is_infinite:
            return cls(float(exact), exact)
        digits = sympy.re(exact.evalf(2 * _DIGITS))
        return cls(round(Fraction(str(digits)), _DIGITS), exact)

    def __float__(self) -> float:
        return float(self.value)


ZERO, INFINITY = Real.of(0), Real(math.inf, sympy.oo)


@lru_cache(maxsize=2**16)
def _of_factor(coefficients: tuple[int, ...]) -> tuple[Real, ...]:
    return tuple(Real.of(root) for root in sympy.Poly(coefficients, _X).real_roots())


@lru_cache(maxsize=2**16)
def real_roots(coefficients: tuple[int, ...]) -> tuple[Real, ...]:
    """The highest power comes first. Those of a quadratic factor are given as radicals."""
    if len(coefficients) < 3:
        return (
            (Real.of(sympy.Rational(-coefficients[1], coefficients[0])),)
            if coefficients[1:]
            else ()
        )
    factors = sympy.Poly(coefficients, _X).factor_list()[1]
    return tuple(root for x, _ in factors for root in _of_factor(tuple(map(int, x.all_coeffs()))))


def roots_of(polynomial: sympy.Expr, symbol: sympy.Symbol) -> tuple[Real, ...]:
    """With rational coefficients."""
    whole = sympy.Poly(polynomial, symbol, domain="QQ").clear_denoms(convert=True)[1]
    return real_roots(tuple(map(int, whole.all_coeffs())))


def between(low: Real, high: Real) -> Fraction:
    """A rational well inside, and one that is unlikely to be a root of anything."""
    width = high.value - low.value if high < INFINITY else 2
    return (low.value + width * Fraction(1009, 2311)).limit_denominator(math.ceil(9973 / width))
