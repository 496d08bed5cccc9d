"""The candidates for the best t at each r, on a surface that is made of pieces A(t) + B(t) r.

The best t is an end of a strip, lies on a piece's border, or makes A' + B' r zero. The last two
have r as a rational function of t. So a candidate is a line at one t, or an arc along which r is
monotone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from dmtkit import symbols
from dmtkit._support.arrays import Array
from dmtkit.derivation.functions import RationalFunction, T, derivative, parts_of, value_at
from dmtkit.derivation.surface import Surface
from dmtkit.polynomials import ENDLESS, INFINITE, Piece, exact_number, in_sympy
from dmtkit.roots import INFINITY, ZERO, Real, between, real_roots

D = sympy.Dummy("d")


@lru_cache(maxsize=2**14)
def _limit(number: Any, t: Real, side: str) -> Real:
    """Of a function or a constant, as its argument comes to t from the side "+" or "-"."""
    if not isinstance(number, RationalFunction):
        return INFINITY if number == ENDLESS else Real.of(number)
    if t == INFINITY or t in real_roots(number.bottom):
        return Real.of(sympy.limit(number.as_expr(), T, t.exact, side))
    if t.exact.is_Rational:
        return Real.of(value_at(number, t.value))
    # Reduced by t's own polynomial, a function of it becomes a polynomial of lower degree.
    minimal = sympy.minimal_polynomial(t.exact, T)
    top, bottom = (sympy.Poly(x, T).as_expr() for x in parts_of(number))
    return Real.of(
        sympy.expand(sympy.rem(top * sympy.invert(bottom, minimal, T), minimal, T).subs(T, t.exact))
    )


def _zeros(low: Real, high: Real, *numbers: Any, poles: bool = False) -> list[Real]:
    functions = [x for x in numbers if isinstance(x, RationalFunction)]
    polynomials = [part for x in functions for part in parts_of(x)[: 1 + poles]]
    return sorted({t for each in polynomials for t in real_roots(each) if low < t < high})


@lru_cache(maxsize=2**12)
def _without_t(equation: sympy.Expr, value: sympy.Expr) -> tuple[sympy.Expr, ...]:
    implicit = sympy.resultant(equation, sympy.numer(sympy.together(D - value)), T)
    return tuple(
        factor for factor, _ in sympy.factor_list(implicit, D, symbols.r)[1] if factor.has(D)
    )


@dataclass(frozen=True)
class Branch:
    """A candidate for start <= r <= stop. On an arc, r = `gain`(t) for t from `low` to `high`."""

    start: Real
    stop: Real
    piece: Piece
    low: Real
    high: Real
    gain: RationalFunction | None = None
    side: str = "+"  # from which a line's t is reached

    def t_at(self, r: Array) -> Array:
        """By bisection, in an angle so that the range may be endless."""
        if not self.gain:
            return np.full(np.shape(r), min(float(self.low), 1e30))
        low, high = (np.full(np.shape(r), math.atan(float(x))) for x in (self.low, self.high))
        rises = value_at(derivative(self.gain), between(self.low, self.high)) > 0
        for _ in range(55):
            middle = (low + high) / 2
            is_past = (value_at(self.gain, np.tan(middle)) > r) == rises
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return np.tan((low + high) / 2)

    def on_line(self, polynomial: tuple[Any, ...]) -> sympy.Expr:
        terms = (_limit(x, self.low, self.side).exact for x in polynomial)
        return sympy.Add(*(x * symbols.r**power for power, x in enumerate(terms)))

    def __call__(self, r: Array) -> Array:
        if not self.gain or self.piece.value == INFINITE:
            terms = [float(_limit(x, self.low, self.side)) for x in self.piece.value]
            return terms[0] + sum(terms[1:]) * r
        t, (constant, slope) = self.t_at(r), self.piece.value
        return value_at(constant, t) + value_at(slope, t) * r

    @cached_property
    def equation(self) -> sympy.Expr:
        """A polynomial in t and r that is zero along it."""
        if self.gain:
            return sympy.numer(sympy.together(exact_number(self.gain) - symbols.r))
        return sympy.minimal_polynomial(self.low.exact, T)

    @cached_property
    def implicit(self) -> tuple[sympy.Expr, ...]:
        """Polynomials in r and the value d, of which one is zero along it."""
        if self.piece.value == INFINITE:
            return ()
        if not self.gain and not (line := self.on_line(self.piece.value)).atoms(
            sympy.Pow, sympy.CRootOf
        ):
            return (D - line,)
        return _without_t(self.equation, in_sympy(self.piece.value))


def _line(piece: Piece, t: Real, side: str) -> Iterator[Branch]:
    start, stop = (_limit(x, t, side) for x in (piece.start, piece.stop))
    is_finite = all(_limit(x, t, side).exact.is_finite for x in piece.value)
    if (is_finite or piece.value == INFINITE) and start <= stop and start < INFINITY:
        yield Branch(max(start, ZERO), stop, piece, t, t, side=side)
    elif start < stop:
        raise OverflowError(t.exact)


def _arcs(piece: Piece, gain: Any, low: Real, high: Real) -> Iterator[Branch]:
    """Where r = gain(t) lies in the piece."""
    if not isinstance(gain, RationalFunction):
        return
    borders = [gain - x for x in (piece.start, piece.stop) if x != ENDLESS]
    for a, b in pairwise([low, *_zeros(low, high, derivative(gain), *borders, poles=True), high]):
        start, r, stop = (value_at(x, between(a, b)) for x in (piece.start, gain, piece.stop))
        if start <= r <= stop:
            first, last = sorted([_limit(gain, a, "+"), _limit(gain, b, "-")])
            yield Branch(first, last, piece, a, b, gain)


def _of_piece(piece: Piece, low: Real, high: Real) -> Iterator[Branch]:
    for border in {piece.start, piece.stop}:
        yield from _arcs(piece, border, low, high)
    if piece.value != INFINITE:
        constant, slope = map(derivative, piece.value)
        if piece.start == piece.stop and not isinstance(piece.start, RationalFunction):
            constant, slope = constant + slope * piece.start, Fraction(0)
        if slope:
            yield from _arcs(piece, -constant / slope, low, high)
        # Where both derivatives are zero, one t is stationary for every r.
        for t in _zeros(low, high, constant, slope):
            if all(not x or t in _zeros(low, high, x) for x in (constant, slope)):
                yield from _line(piece, t, "+")
    yield from _line(piece, low, "+")
    yield from _line(piece, high, "-")


def branches_of(surface: Surface, *, with_infinite: bool) -> list[Branch]:
    """The surface's own lines come first. OverflowError names a t where the value has no bound."""

    def pieces(curve: Any) -> list[Piece]:
        found = (*curve.pieces, curve.last_piece, *curve.points)
        return [piece for piece in found if with_infinite or piece.value != INFINITE]

    ranges: dict[Piece, list[tuple[Real, Real]]] = {}
    for low, high, curve in surface.strips:
        for piece in pieces(curve):
            known = ranges.setdefault(piece, [])
            known.append((known.pop()[0] if known and known[-1][1] == low else low, high))
    found = [
        x
        for t, line in sorted(surface.lines.items())
        for piece in pieces(line)
        for x in _line(piece, t, "+")
    ]
    return found + [
        x for piece, each in ranges.items() for ends in each for x in _of_piece(piece, *ends)
    ]
