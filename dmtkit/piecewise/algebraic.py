"""A curve whose pieces may be rational or algebraic in r, or known only as numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import groupby
from typing import Any, Self

import numpy as np
import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit.piecewise.pieces import Minimiser, Piecewise
from dmtkit.polynomials import ENDLESS, INFINITE, Piece
from dmtkit.roots import INFINITY, ZERO, Real

# What stands in a formula for a piece that has none.
NUMERIC = sympy.Function("numeric")(symbols.r)
STATUSES = ("proved", "checked", "numeric")


@lru_cache(maxsize=4096)
def _compiled(formula: sympy.Expr) -> Callable[[Array], Any]:
    numbers = {root: root.evalf(20) for root in formula.atoms(sympy.CRootOf)}
    return sympy.lambdify(symbols.r, formula.xreplace(numbers))


@dataclass(frozen=True)
class Span:
    """A single r, or an open interval, with the formulas of the value and of the variables."""

    start: Real
    stop: Real
    value: sympy.Expr
    point: tuple[sympy.Expr, ...] = ()
    numbers: Callable[[Array], Array] | None = field(default=None, compare=False)  # for NUMERIC

    def __call__(self, r: Any) -> Array:
        r = np.asarray(r, float)
        with np.errstate(all="ignore"):
            return np.real((self.numbers or _compiled(self.value))(r)) + np.zeros(r.shape)

    def at(self, r: Real) -> sympy.Expr:
        """At an end too, as a limit."""
        if self.numbers:
            return sympy.Float(float(self(float(r))))
        value = self.value.subs(symbols.r, r.exact)
        if value.has(sympy.nan, sympy.zoo) and self.value is not sympy.nan:
            value = sympy.limit(self.value, symbols.r, r.exact, "+" if r == self.start else "-")
        return value if value.is_Rational else sympy.expand(sympy.radsimp(value))

    def holds(self, r: Any) -> Any:
        start, stop = (
            x.value if isinstance(r, Fraction) else float(x) for x in (self.start, self.stop)
        )
        return r == start if self.start == self.stop else (start < r) & (r < stop)


def are_equal(first: sympy.Expr, second: sympy.Expr) -> bool:
    if first == second or not (first.is_finite and second.is_finite):
        return first == second
    rough = first.has(sympy.Float) or second.has(sympy.Float)
    return abs(sympy.N(first, 40) - sympy.N(second, 40)) < (1e-9 if rough else 1e-30)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Algebraic(Piecewise):
    """Its spans are the point 0, an open interval, its end, and so on up to infinity."""

    pieces: tuple[Piece, ...] = ()
    spans: tuple[Span, ...]
    certainty: str = "proved"

    @property
    def status(self) -> str:
        return "numeric" if any(span.numbers for span in self.spans) else self.certainty

    @property
    def end(self) -> Fraction:
        return self._runs(with_points=False)[-1][0].start.value

    def __call__(self, r: Any) -> Any:
        if isinstance(r, sympy.Basic) and not r.is_number:
            return self.expr.subs(symbols.r, r)
        if isinstance(r, float | np.floating | sympy.Float):
            return float(self._on_array([float(r)])[0])
        if isinstance(r, Iterable) and not isinstance(r, str):
            return self._on_array(r)
        point = self._real(r)
        return self._span_at(point).at(point)

    def _real(self, r: Any) -> Real:
        is_algebraic = isinstance(r, sympy.Expr) and r.is_real and not r.is_Float
        point = Real.of(r if is_algebraic else checks.exact("r", r))
        if point < ZERO:
            raise checks.InputError(f"r must be at least 0, not {checks.shown(r)}")
        return point

    def _span_at(self, r: Real) -> Span:
        return next(span for span in self.spans if span.holds(r.value))

    def at(self, r: Any) -> Any:
        """The value as a Fraction, which is rounded if it is irrational, or None if undefined."""
        value = self(self._real(r).exact)
        return None if value is sympy.nan else Real.of(value).value

    def _on_array(self, r: Any) -> Any:
        points = self._gains(r)
        values = np.full(points.shape, np.nan)
        for span in self.spans:
            if (inside := span.holds(points)).any():
                values[inside] = span(points[inside])
        return values[()]

    def _runs(self, *, with_points: bool) -> list[list[Span]]:
        """The spans in groups that one formula serves. A point joins the right side if it can."""

        def kind(span: Span) -> Any:
            return span.value, with_points and span.point, with_points and span.numbers

        spans = list(self.spans)
        for k in range(0, len(spans), 2):
            sides = [spans[j] for j in (k + 1, k - 1) if j >= 0]
            here = spans[k]
            if side := next((x for x in sides if are_equal(x.at(here.start), here.value)), None):
                spans[k] = replace(side, start=here.start, stop=here.start)
        return [list(run) for _, run in groupby(spans, kind)]

    @cached_property
    def expr(self) -> sympy.Expr:
        """The curve as a sympy Piecewise. It has numeric(r) where no formula was found."""
        r, (*runs, last) = symbols.r, self._runs(with_points=False)
        ends = [run[-1] for run in runs]
        cases = [
            (x.value, r <= x.stop.exact if x.start == x.stop else r < x.stop.exact) for x in ends
        ]
        return sympy.Piecewise(*cases, (last[-1].value, True), evaluate=not cases)

    @property
    def breakpoints(self) -> list[tuple[Any, Any]]:
        corners = [
            (r, span.at(r))
            for run in self._runs(with_points=False)
            for span, r in ((run[0], run[0].start), (run[-1], run[-1].stop))
            if r < INFINITY
        ]
        kept = corners[:1]
        for r, value in corners[1:]:
            if r != kept[-1][0] or not are_equal(value, kept[-1][1]):
                kept.append((r, value))
        return [(r.exact, value) for r, value in kept]

    def cases(self) -> list[tuple[sympy.Set, sympy.Expr, tuple[sympy.Expr, ...]]]:
        return [
            (
                sympy.Interval(a.start.exact, b.stop.exact, a.start < a.stop, b.start < b.stop),
                a.value,
                a.point,
            )
            for a, b in ((run[0], run[-1]) for run in self._runs(with_points=True))
        ]

    @property
    def minimisers(self) -> list[tuple[sympy.Interval, tuple[sympy.Expr, ...]]]:
        return [(span, point) for span, _, point in self.cases()]

    def worst(self, r: Any) -> dict[sympy.Symbol, Any]:
        """The variables at this r, with the designer's choice if there is one."""
        gain = self._real(r)
        span = next(x for run in self._runs(with_points=True) for x in run if x.holds(gain.value))
        values = (replace(span, value=x, numbers=None).at(gain) for x in span.point)
        return Minimiser(zip(self.variables, values, strict=False))

    def stretched(self, factor: Fraction) -> Self:
        def moved(span: Span) -> Span:
            start, stop = (Real.of(x.exact * factor) for x in (span.start, span.stop))
            value = span.value if span.numbers else span.value.subs(symbols.r, symbols.r / factor)
            return Span(
                start, stop, value, (), span.numbers and (lambda r: span(r / float(factor)))
            )

        return replace(self, spans=tuple(map(moved, self.spans)), statement=None)

    def cut(self, stop: int) -> Self:
        end = Real.of(stop)
        kept = [replace(x, stop=min(x.stop, end)) for x in self.spans if x.start < end]
        rest = (Span(end, end, sympy.S.Zero), Span(end, INFINITY, sympy.S.Zero))
        return replace(self, spans=(*kept, *rest), statement=None)

    def __repr__(self) -> str:
        return f"Curve({self.expr}{'' if self.status == 'proved' else f', {self.status}'})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Piecewise):
            return NotImplemented
        if plain := as_plain(self.spans):
            return plain == other
        return self.status != "numeric" and self.expr == other.expr

    def __hash__(self) -> int:
        return hash(plain) if (plain := as_plain(self.spans)) else 0


def spans_of(curve: Piecewise) -> tuple[Span, ...]:
    if isinstance(curve, Algebraic):
        return curve.spans
    rows = curve.cases()
    knots = sorted(
        {ZERO, *(Real.of(x) for span, _, _ in rows for x in (span.inf, span.sup))} - {INFINITY}
    )
    spans: list[Span] = []
    for start, stop in zip(knots, [*knots[1:], INFINITY], strict=True):
        inside = (x for span, x, _ in rows if span.inf <= start.exact < span.sup)
        spans += [
            Span(start, start, curve(start.exact)),
            Span(start, stop, next(inside, sympy.nan)),
        ]
    return tuple(spans)


def as_plain(spans: Sequence[Span]) -> Piecewise | None:
    """The same by pieces, if those are straight and all is rational."""
    pieces, points = [], []
    for end, span in zip(spans[::2], spans[1::2], strict=True):
        lines = [
            x.value.as_poly(symbols.r) if x.value != sympy.oo else x.value for x in (span, end)
        ]
        if not span.start.exact.is_Rational or not all(
            x is sympy.oo
            or (x is not None and x.degree() <= 1 and all(c.is_Rational for c in x.coeffs()))
            for x in lines
        ):
            return None
        value, at_end = (
            INFINITE if x is sympy.oo else tuple(Fraction(str(x.nth(k))) for k in (0, 1))
            for x in lines
        )
        pieces.append(
            Piece(span.start.value, span.stop.value if span.stop < INFINITY else ENDLESS, value)
        )
        if not are_equal(span.at(span.start), end.value):
            points.append(Piece(end.start.value, end.start.value, at_end))
    return Piecewise(tuple(pieces[:-1]), tail=pieces[-1], points=tuple(points))
