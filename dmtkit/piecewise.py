"""An exact piecewise function of the multiplexing gain r."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy

from dmtkit import symbols
from dmtkit._support import checks

Polynomial = tuple[Fraction, ...]  # coefficients of 1, r, r^2, ...


def evaluate(polynomial: Polynomial, r: Any) -> Any:
    return sum(coefficient * r**power for power, coefficient in enumerate(polynomial))


def line(r0: Fraction, y0: Fraction, r1: Fraction, y1: Fraction) -> Polynomial:
    slope = Fraction(y1 - y0) / (r1 - r0)
    return (y0 - slope * r0, slope)


def _in_sympy(polynomial: Polynomial) -> sympy.Expr:
    return evaluate(tuple(map(sympy.Rational, polynomial)), symbols.r)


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


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """A function of r >= 0. Past its last piece it is 0, or undefined (NaN) if `bounded`.

    `offset` is a constant on top of all that, which need not be rational.

    Exact input gives sympy rationals; floats and arrays give floats.

    Example:
        >>> import dmtkit
        >>> f = dmtkit.dmt(M=2, N=2)
        >>> f("1/2"), f(0.5), f([0, 1, 3])
        (5/2, 2.5, array([4., 1., 0.]))
        >>> f.breakpoints
        [(0, 4), (1, 1), (2, 0)]
    """

    pieces: tuple[Piece, ...]
    bounded: bool = False
    offset: sympy.Expr = sympy.S.Zero

    @property
    def end(self) -> Fraction:
        return self.pieces[-1].stop if self.pieces else Fraction(0)

    def __call__(self, r: Any) -> Any:
        if isinstance(r, sympy.Basic) and not (r.is_Rational or r.is_Float):
            if r.is_negative or (r.is_number and not r.is_real):
                raise checks.InputError(f"r must be real and at least 0, not {checks.shown(r)}")
            return self.expr.subs(symbols.r, r)
        if isinstance(r, Iterable) and not isinstance(r, str):
            return self._on_array(r)
        value = self._rational_part(r)
        if isinstance(r, float | np.floating | sympy.Float):
            return np.nan if value is None else float(value) + float(self.offset)
        return sympy.nan if value is None else sympy.Rational(value) + self.offset

    def at(self, r: Any) -> Fraction | None:
        """The value as a Fraction, or None where the curve is undefined. An offset is rounded."""
        value = self._rational_part(r)
        return None if value is None else value + Fraction(float(self.offset))

    def _rational_part(self, r: Any) -> Fraction | None:
        point = checks.exact("r", r)
        if point < 0:
            raise checks.InputError(f"r must be at least 0, not {checks.shown(r)}")
        for piece in self.pieces:
            if point < piece.stop or (self.bounded and point == piece.stop == self.end):
                return evaluate(piece.value, point)
        return None if self.bounded else Fraction(0)

    def _on_array(self, r: Any) -> Any:
        try:
            points = np.asarray(r, dtype=float)
        except (TypeError, ValueError):
            points = np.array([float(checks.exact("r", item)) for item in r])
        if not np.all(np.isfinite(points) & (points >= 0)):
            raise checks.InputError("every r must be finite and at least 0")
        values = np.full(points.shape, np.nan if self.bounded else 0.0)
        for piece in reversed(self.pieces):
            stop = float(piece.stop)
            inside = points <= stop if self.bounded else points < stop
            values[inside] = np.polyval([float(c) for c in piece.value[::-1]], points[inside])
        return values[()] + float(self.offset)

    @cached_property
    def expr(self) -> sympy.Expr:
        """The curve as a sympy Piecewise in `dmtkit.symbols.r`."""
        cases = [(_in_sympy(p.value), symbols.r < sympy.Rational(p.stop)) for p in self._joined]
        if self.bounded and cases:
            cases[-1] = (cases[-1][0], symbols.r <= sympy.Rational(self.end))
        else:
            cases.append((sympy.nan if self.bounded else sympy.S.Zero, sympy.true))
        cases = [(value + self.offset, condition) for value, condition in cases]
        return sympy.Piecewise(*cases, evaluate=not self.pieces)

    @cached_property
    def _joined(self) -> tuple[Piece, ...]:
        """The pieces without alpha, with neighbours on one polynomial made one."""
        joined: list[Piece] = []
        for piece in self.pieces:
            same = bool(joined) and joined[-1].value == piece.value
            joined.append(
                Piece(joined.pop().start if same else piece.start, piece.stop, piece.value)
            )
        return tuple(joined)

    @property
    def breakpoints(self) -> list[tuple[sympy.Rational, sympy.Rational]]:
        """The corners (r, value). A jump gives two with one r: the limit from the left first."""
        corners = [(r, evaluate(p.value, r)) for p in self._joined for r in (p.start, p.stop)]
        if not self.bounded:
            corners.append((self.end, Fraction(0)))
        return [
            (sympy.Rational(r), sympy.Rational(y) + self.offset) for r, y in dict.fromkeys(corners)
        ]

    @property
    def minimisers(self) -> list[tuple[sympy.Interval, tuple[sympy.Expr, ...]]]:
        """For each piece, its interval and an optimal alpha as functions of r."""
        return [
            (
                sympy.Interval.Ropen(sympy.Rational(piece.start), sympy.Rational(piece.stop)),
                tuple(map(_in_sympy, piece.alpha)),
            )
            for piece in self.pieces
        ]

    def stretched(self, factor: Fraction) -> "Curve":
        """The curve r -> self(r / factor)."""
        return replace(self, pieces=tuple(piece.stretched(factor) for piece in self.pieces))

    def scaled(self, factor: int) -> "Curve":
        pieces = (replace(p, value=tuple(factor * c for c in p.value)) for p in self.pieces)
        return replace(self, pieces=tuple(pieces), offset=factor * self.offset)

    def cut(self, stop: int) -> "Curve":
        """The curve below `stop`, and its offset from there on."""
        kept = (piece for piece in self.pieces if piece.start < stop)
        pieces = tuple(replace(p, stop=min(p.stop, Fraction(stop))) for p in kept)
        return replace(self, pieces=pieces, bounded=False)

    def plot(self, *, ax: Any = None, stop: float | None = None, **look: Any) -> Any:
        """Draw the curve. A jump is left open, with a hollow and a filled end.

        Args:
            ax: The matplotlib Axes to draw on. Without it, there is a new figure.
            stop: The largest r to draw. The default is the end of the last piece.
            **look: What matplotlib's `plot` takes, such as `label` and `color`.

        Returns:
            The Axes, so that further curves can be drawn on them.

        Example:
            >>> import dmtkit
            >>> ax = dmtkit.dmt(M=2, N=2).plot(label="no ARQ")
            >>> dmtkit.arq_tradeoff(M=2, N=2, L=2).plot(ax=ax, label="two rounds") is ax
            True
        """
        from dmtkit._support.curve_drawing import draw_curve
        from dmtkit._support.figures import Drawing

        (axis,) = Drawing(1, ax).axes
        end = (
            float(self.end or 1)
            if stop is None
            else checks.number("stop", stop, 0, 1e9, above=True)
        )
        draw_curve(axis, self, [(float(r), float(y)) for r, y in self.breakpoints], end, look)
        axis.set_xlabel(axis.get_xlabel() or "multiplexing gain $r$")
        axis.set_ylabel(axis.get_ylabel() or "exponent")
        return axis

    def latex(self) -> str:
        """The formula in LaTeX, for the amsmath package."""
        return sympy.latex(self.expr)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return f"Curve({self.expr})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Curve):
            return NotImplemented
        return all(getattr(self, k) == getattr(other, k) for k in ("_joined", "bounded", "offset"))

    def __hash__(self) -> int:
        return hash(self._joined)


def upper_envelope(curves: Sequence[Curve]) -> Curve:
    """The maximum of piecewise-linear curves that share one bounded domain."""
    knots = sorted({r for curve in curves for p in curve.pieces for r in (p.start, p.stop)})
    pieces: list[Piece] = []
    for start, stop in pairwise(knots):
        rivals = [next(p for p in curve.pieces if start < p.stop) for curve in curves]
        crossings = {
            (b.value[0] - a.value[0]) / (a.value[1] - b.value[1])
            for a, b in combinations(rivals, 2)
            if a.value[1] != b.value[1]
        }
        for left, right in pairwise(
            sorted({start, stop} | {r for r in crossings if start < r < stop})
        ):
            heights = [evaluate(piece.value, (left + right) / 2) for piece in rivals]
            best = rivals[heights.index(max(heights))]
            same = bool(pieces) and (pieces[-1].value, pieces[-1].alpha) == (best.value, best.alpha)
            pieces.append(replace(best, start=pieces.pop().start if same else left, stop=right))
    return Curve(tuple(pieces), bounded=True)
