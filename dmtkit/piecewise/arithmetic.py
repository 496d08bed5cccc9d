"""Sums, minima, maxima and crossings of curves, as spans."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from scipy import optimize

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit.piecewise.algebraic import NUMERIC, Span, are_equal, spans_of
from dmtkit.piecewise.pieces import Piecewise
from dmtkit.roots import INFINITY, ZERO, Real, between, roots_of

_SAMPLES = 400  # of a piece that has no formula


def constant(given: Any) -> sympy.Expr:
    if isinstance(given, sympy.Expr) and given.is_number and given.is_real and not given.is_Float:
        return given
    return sympy.Rational(checks.exact("what a curve is combined with", given))


def _spans(given: Any) -> tuple[Span, ...]:
    if isinstance(given, Piecewise):
        return spans_of(given)
    return Span(ZERO, ZERO, constant(given)), Span(ZERO, INFINITY, constant(given))


def _meetings(first: Span, second: Span) -> list[Real]:
    """All the r inside two spans of one range at which they may be equal."""
    r, gap = symbols.r, first.value - second.value
    if first.numbers or second.numbers:
        top = float(first.stop) if first.stop < INFINITY else float(first.start) + 1000
        grid = np.linspace(float(first.start), top, _SAMPLES + 2)[1:-1]
        signs = np.sign((first(grid) - second(grid)).round(10))
        brackets = [grid[k : k + 2] for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
        zeros = (optimize.brentq(lambda x: first(x) - second(x), *ends) for ends in brackets)
        return [Real.of(sympy.Float(zero)) for zero in zeros]
    if not gap.has(r) or gap.has(sympy.oo, -sympy.oo, sympy.nan):
        return []
    if (line := gap.as_poly(r)) is not None and line.degree() <= 1:
        found = [Real.of(sympy.radsimp(-line.nth(0) / line.nth(1)))] if line.nth(1) else []
    else:
        d = sympy.Dummy()
        implicit = sympy.minimal_polynomial(gap, d, domain=sympy.QQ.frac_field(r))
        found = list(roots_of(sympy.numer(sympy.together(implicit.subs(d, 0))), r))
    return [root for root in found if first.start < root < first.stop]


def _side_by_side(first: Any, second: Any, *, parted: bool) -> Iterator[tuple[Span, Span]]:
    """Over the same points and intervals. If `parted`, they cross inside none of those."""
    both = _spans(first), _spans(second)

    def over(start: Real, stop: Real) -> tuple[Span, Span]:
        r = start.value if start == stop else between(start, stop)
        a, b = (next(x for x in spans if x.holds(r)) for spans in both)
        if start == stop:
            return Span(start, stop, a.at(start)), Span(start, stop, b.at(start))
        return replace(a, start=start, stop=stop, point=()), replace(
            b, start=start, stop=stop, point=()
        )

    for start, stop in pairwise(sorted({x.stop for spans in both for x in spans})):
        inner = sorted(set(_meetings(*over(start, stop)))) if parted else []
        for low, high in pairwise([start, *inner, stop]):
            yield over(low, low)
            yield over(low, high)


def _sign(first: Span, second: Span) -> float:
    """Of the first less the second, or NaN."""
    r = first.start if first.start == first.stop else Real.of(between(first.start, first.stop))
    a, b = first.at(r), second.at(r)
    return np.nan if sympy.nan in (a, b) else 0 if are_equal(a, b) else 1 if a > b else -1


def combined(operation: Callable[[Any, Any], Any], first: Any, second: Any) -> list[Span]:
    def of(a: Span, b: Span) -> Span:
        if a.numbers or b.numbers:
            return replace(a, value=NUMERIC, numbers=lambda r: operation(a(r), b(r)))
        value = operation(a.value, b.value)
        return replace(
            a, value=sympy.expand(value) if value.is_polynomial() else sympy.factor(value)
        )

    return [of(*pair) for pair in _side_by_side(first, second, parted=False)]


def picked(is_better: Callable[[float, float], bool], first: Any, second: Any) -> list[Span]:
    return [
        Span(a.start, a.stop, sympy.nan)
        if np.isnan(sign := _sign(a, b))
        else b
        if is_better(0, sign)
        else a
        for a, b in _side_by_side(first, second, parted=True)
    ]


def crossings(first: Any, second: Any) -> list[sympy.Expr]:
    signed = [(_sign(a, b), a.stop) for a, b in _side_by_side(first, second, parted=True)]
    apart = [(sign, stop) for sign, stop in signed if abs(sign) == 1]
    return [stop.exact for (sign, stop), (later, _) in pairwise(apart) if sign != later]
