"""Exact polynomials in r, and one of them on an interval."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy

from dmtkit import symbols

Polynomial = tuple[Fraction, ...]  # coefficients of 1, r, r^2, ...
ENDLESS: Any = math.inf
INFINITE: Polynomial = (ENDLESS,)


def evaluate(polynomial: Polynomial, r: Any) -> Any:
    return sum(coefficient * r**power for power, coefficient in enumerate(polynomial))


def line(r0: Fraction, y0: Fraction, r1: Fraction, y1: Fraction) -> Polynomial:
    slope = Fraction(y1 - y0) / (r1 - r0)
    return (y0 - slope * r0, slope)


def exact_number(value: Any) -> sympy.Expr:
    """Of a fraction, infinity, or a rational function of a parameter."""
    if hasattr(value, "as_expr"):
        return value.as_expr()
    return sympy.oo if value == math.inf else sympy.Rational(value)


def in_sympy(polynomial: Polynomial) -> sympy.Expr:
    return evaluate(tuple(map(exact_number, polynomial)), symbols.r)


@dataclass(frozen=True)
class Piece:
    """A polynomial on start <= r < stop, with the alpha that attains it, if there is one."""

    start: Fraction
    stop: Fraction
    value: Polynomial
    alpha: tuple[Polynomial, ...] = ()

    def stretched(self, factor: Fraction) -> "Piece":
        def stretch(polynomial: Polynomial) -> Polynomial:
            return tuple(c / factor**power for power, c in enumerate(polynomial))

        alpha = tuple(map(stretch, self.alpha))
        return Piece(self.start * factor, self.stop * factor, stretch(self.value), alpha)
