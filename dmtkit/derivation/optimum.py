"""The least or the greatest value over t, for each r: the envelope of a surface's branches."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, product

import numpy as np
import sympy

from dmtkit import symbols
from dmtkit._support.arrays import Array
from dmtkit.derivation.branches import Branch, D, branches_of
from dmtkit.derivation.functions import T
from dmtkit.derivation.surface import Surface
from dmtkit.piecewise.algebraic import NUMERIC, Span
from dmtkit.piecewise.curve import AlgebraicCurve
from dmtkit.polynomials import INFINITE, in_sympy
from dmtkit.roots import INFINITY, ZERO, Real, between, roots_of

_TIE = 1e-11  # two values nearer than this are not told apart in double precision
_CHECKS = 200  # points of each piece, at which its formula is tried


@lru_cache(maxsize=2**14)
def _meetings(first: sympy.Expr, second: sympy.Expr) -> tuple[Real, ...]:
    """Where two implicit curves share a point, or one crosses itself."""
    found = sympy.resultant(first, second, D) or sympy.discriminant(first, D)
    return roots_of(found, symbols.r)


def _grid(start: Real, stop: Real) -> Array:
    steps = (np.arange(_CHECKS) + 0.5) / _CHECKS
    return float(start) + (
        float(stop.value - start.value) * steps if stop < INFINITY else steps / (1 - steps)
    )


def _solved(
    equations: Sequence[sympy.Expr], symbol: sympy.Symbol, r: Array, values: Array
) -> sympy.Expr | None:
    """The root, with at most a square root in it, that has these values."""
    for equation in equations:
        if sympy.degree(equation, symbol) <= 2:
            for root in sympy.roots(equation, symbol):
                formula = sympy.factor(root)
                formula = min(formula, sympy.expand(formula), key=sympy.count_ops)
                if np.allclose(Span(ZERO, ZERO, formula)(r), values, rtol=1e-7, atol=1e-7):
                    return formula
    return None


def _span(branch: Branch, start: Real, stop: Real) -> Span:
    """The curve's segment on [start, stop], with its minimiser (t, variables)."""
    piece = branch.piece
    if piece.value == INFINITE:
        return Span(start, stop, sympy.oo)
    if not branch.gain:
        point = (branch.low.exact, *map(branch.on_line, piece.alpha))
        return Span(start, stop, branch.on_line(piece.value), point)
    r = _grid(start, stop)
    value = _solved(branch.implicit, D, r, branch(r))
    t = _solved([branch.equation], T, r, branch.t_at(r))
    point = (
        ()
        if t is None
        else (t, *(sympy.factor(sympy.radsimp(in_sympy(x).subs(T, t))) for x in piece.alpha))
    )
    return (
        Span(start, stop, NUMERIC, point, branch)
        if value is None
        else Span(start, stop, value, point)
    )


class _Envelope:
    """`sign` is 1 for the least and -1 for the greatest."""

    def __init__(self, branches: list[Branch], sign: int) -> None:
        self._branches, self._sign, self.is_clear = branches, sign, True

    def _best(
        self, start: Real, stop: Real, earlier: Branch | None
    ) -> tuple[Branch | None, list[Branch]]:
        """At a point inside, and all that hold there. Of equals, the one that was best before."""
        live = [x for x in self._branches if x.start <= start and stop <= x.stop]
        live.sort(key=lambda branch: branch is not earlier)
        r = np.array(float(between(start, stop)))
        values = self._sign * np.array([branch(r) for branch in live])
        near = [x for x, value in zip(live, values, strict=True) if value <= values.min() + _TIE]
        self.is_clear &= all(
            not x.implicit or set(x.implicit) & set(near[0].implicit) for x in near
        )
        return next(iter(near), None), live

    def runs(self) -> list[tuple[Real, Real, Branch | None]]:
        """An interval is split wherever its best branch meets another, until it meets none."""
        knots = sorted(
            {ZERO, INFINITY, *(end for x in self._branches for end in (x.start, x.stop))}
        )
        waiting = list(pairwise(knots))[::-1]
        runs: list[tuple[Real, Real, Branch | None]] = []
        while waiting:
            start, stop = waiting.pop()
            best, live = self._best(start, stop, runs[-1][2] if runs else None)
            pairs = product(
                best.implicit if best else (), {x for branch in live for x in branch.implicit}
            )
            if inner := sorted({r for pair in pairs for r in _meetings(*pair) if start < r < stop}):
                waiting += list(pairwise([start, *inner, stop]))[::-1]
            else:
                runs.append((runs.pop()[0] if runs and runs[-1][2] is best else start, stop, best))
        return runs


def _with_knots(spans: list[Span], alone: list[Branch], sign: int) -> list[Span]:
    """At a jump the curve has the lower value. Branches of a single r may lie lower still."""
    for r in sorted({branch.start for branch in alone}):
        k = next(k for k, span in enumerate(spans) if r < span.stop)
        if (span := spans[k]).start < r:
            halves = ((span.start, r), (r, span.stop))
            spans[k : k + 1] = [
                Span(*ends, span.value, span.point, span.numbers) for ends in halves
            ]
    whole = []
    for k, span in enumerate(spans):
        r, sides = span.start, spans[max(k - 1, 0) : k + 1]
        found = [Span(r, r, side.at(r), side.point) for side in sides]
        isolated = [
            Span(r, r, (x := _span(branch, r, r)).at(r), x.point)
            for branch in alone
            if branch.start == r
        ]
        found += sorted(isolated, key=lambda x: sign * float(x.value))[:1]
        whole += [min(found, key=lambda x: float(x.value)), span]
    return whole


def optimum(surface: Surface, *, greatest: bool) -> AlgebraicCurve:
    sign, branches = -1 if greatest else 1, branches_of(surface, with_infinite=greatest)
    envelope = _Envelope([x for x in branches if x.start < x.stop], sign)
    spans = [_span(x, a, b) if x else Span(a, b, sympy.oo) for a, b, x in envelope.runs()]
    alone = [x for x in branches if x.start == x.stop and x.piece.start == x.piece.stop]
    if greatest:  # the designer avoids a value that only some choices have
        curves = [*surface.lines.values(), *(strip.result for strip in surface.strips)]
        everywhere = set.intersection(*({point.start for point in x.points} for x in curves))
        alone = [x for x in alone if x.start.value in everywhere]
    is_proved = envelope.is_clear
    return AlgebraicCurve(
        spans=tuple(_with_knots(spans, alone, sign)), certainty="proved" if is_proved else "checked"
    )
