"""An exact function of the multiplexing gain r, whose pieces are polynomials."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import groupby, pairwise
from typing import Any, Self

import numpy as np
import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit.explanation import Statement, explanation
from dmtkit.polynomials import ENDLESS, Piece, evaluate, exact_number, in_sympy


class Minimiser(dict[sympy.Symbol, sympy.Rational]):
    """A plain symbol finds the one symbol of its name, as that of an unnamed channel."""

    def __missing__(self, key: Any) -> sympy.Rational:
        found = [value for symbol, value in self.items() if sympy.Symbol(symbol.name) == key]
        if len(found) != 1:
            raise KeyError(key)
        return found[0]


def _with_remark(statement: Callable[[], Statement], remark: str) -> Statement:
    return statement()._replace(remark=remark)


@dataclass(frozen=True, eq=False, repr=False)
class Piecewise:
    """The fields and the values of a `Curve`."""

    pieces: tuple[Piece, ...]
    bounded: bool = False
    offset: sympy.Expr = sympy.S.Zero
    tail: Piece | None = None  # what it is past the last piece, if that is known
    points: tuple[Piece, ...] = ()  # single values of r that the pieces do not hold at
    statement: Callable[[], Statement] | None = None

    @property
    def end(self) -> Fraction:
        return self.pieces[-1].stop if self.pieces else Fraction(0)

    @property
    def last_piece(self) -> Piece:
        """What goes on past `end`, unless the curve is bounded."""
        return self.tail or Piece(self.end, ENDLESS, (Fraction(0), Fraction(0)))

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
        return sympy.nan if value is None else exact_number(value) + self.offset

    def at(self, r: Any) -> Fraction | None:
        """The value as a Fraction, or None where the curve is undefined. An offset is rounded.

        An infinite value is a float.
        """
        value = self._rational_part(r)
        return None if value is None else value + Fraction(float(self.offset))

    def _exact(self, r: Any) -> Fraction:
        """The float nearest to a corner, such as 1 / 14, stands for that corner."""
        point = checks.exact("r", r)
        if isinstance(r, float | np.floating | sympy.Float):
            corners = (
                x for piece in (*self.points, *self.pieces) for x in (piece.start, piece.stop)
            )
            return next((x for x in corners if float(x) == float(r)), point)
        return point

    def _piece_at(self, r: Any) -> Piece | None:
        point = self._exact(r)
        if point < 0:
            raise checks.InputError(f"r must be at least 0, not {checks.shown(r)}")
        for piece in self.points:
            if point == piece.start:
                return piece
        for piece in self.pieces:
            if point < piece.stop or (self.bounded and point == piece.stop == self.end):
                return piece
        return None if self.bounded else self.last_piece

    def _rational_part(self, r: Any) -> Fraction | None:
        piece = self._piece_at(r)
        return None if piece is None else evaluate(piece.value, self._exact(r))

    @staticmethod
    def _gains(r: Any) -> Any:
        try:
            points = np.asarray(r, dtype=float)
        except (TypeError, ValueError):
            points = np.array([float(checks.exact("r", item)) for item in r])
        if not np.all(np.isfinite(points) & (points >= 0)):
            raise checks.InputError("every r must be finite and at least 0")
        return points

    def _on_array(self, r: Any) -> Any:
        points = self._gains(r)
        values = np.full(points.shape, np.nan)
        for piece in reversed(
            (*self.points, *self.pieces, *[self.last_piece] * (not self.bounded))
        ):
            start, stop = float(piece.start), float(piece.stop)
            inside = points <= stop if self.bounded else points < stop
            inside = points == start if piece.start == piece.stop else inside
            terms = (float(c) * points[inside] ** power for power, c in enumerate(piece.value))
            values[inside] = sum(terms)
        return values[()] + float(self.offset)

    @cached_property
    def expr(self) -> sympy.Expr:
        """The curve as a sympy Piecewise in `dmtkit.symbols.r`."""
        r = symbols.r
        cases = [(in_sympy(p.value), sympy.Eq(r, exact_number(p.start))) for p in self.points]
        cases += [(in_sympy(p.value), r < exact_number(p.stop)) for p in self._joined]
        if self.bounded and cases:
            cases[-1] = (cases[-1][0], r <= sympy.Rational(self.end))
        else:
            cases.append(
                (sympy.nan if self.bounded else in_sympy(self.last_piece.value), sympy.true)
            )
        cases = [(value + self.offset, condition) for value, condition in cases]
        return sympy.Piecewise(*cases, evaluate=len(cases) == 1 and not self.pieces)

    @cached_property
    def _joined(self) -> tuple[Piece, ...]:
        """The pieces without alpha, with neighbours on one polynomial made one."""
        joined: list[Piece] = []
        for piece in self.pieces:
            same = bool(joined) and joined[-1].value == piece.value
            joined.append(
                Piece(joined.pop().start if same else piece.start, piece.stop, piece.value)
            )
        while self.tail and joined and joined[-1].value == self.tail.value:
            joined.pop()
        return tuple(joined)

    @property
    def breakpoints(self) -> list[tuple[sympy.Rational, sympy.Rational]]:
        """The corners (r, value). A jump gives two with one r: the limit from the left first."""
        corners = [(r, evaluate(p.value, r)) for p in self._joined for r in (p.start, p.stop)]
        if not self.bounded:
            start = self._joined[-1].stop if self._joined else Fraction(0)
            corners.append((start, evaluate(self.last_piece.value, start)))
        for point in self.points:
            around = [k for k, (r, _) in enumerate(corners) if r == point.start]
            if not around:  # inside a piece
                place = sum(r < point.start for r, _ in corners)
                level = (point.start, replace(self, points=())._rational_part(point.start))
                corners[place:place], around = [level, level], [place]
            corners.insert(
                around[0] + (point.start > 0), (point.start, evaluate(point.value, point.start))
            )
        return [(exact_number(r), exact_number(y) + self.offset) for (r, y), _ in groupby(corners)]

    def cases(self) -> list[tuple[sympy.Set, sympy.Expr, tuple[sympy.Expr, ...]]]:
        """For each range of r, the value and a minimiser as functions of r."""
        found, special = [], {piece.start: piece for piece in self.points}
        for piece in (*self.pieces, *[self.last_piece] * (not self.bounded)):
            knots = [piece.start, *(r for r in special if piece.start < r < piece.stop), piece.stop]
            for start, stop in pairwise(knots):
                closed = self.bounded and stop == self.end
                span = sympy.Interval(
                    exact_number(start), exact_number(stop), start in special, not closed
                )
                found += (
                    [(sympy.FiniteSet(exact_number(start)), special[start])]
                    if start in special
                    else []
                )
                found.append((span, piece))
        return [
            (span, in_sympy(piece.value) + self.offset, tuple(map(in_sympy, piece.alpha)))
            for span, piece in found
        ]

    @property
    def minimisers(self) -> list[tuple[sympy.Interval, tuple[sympy.Expr, ...]]]:
        """For each piece, its interval and an optimal alpha as functions of r.

        For a curve from `derive` they are those of `variables`, and empty where it is infinite.
        """
        if self.tail:
            return [(span, point) for span, _, point in self.cases()]
        return [
            (
                sympy.Interval.Ropen(sympy.Rational(piece.start), sympy.Rational(piece.stop)),
                tuple(map(in_sympy, piece.alpha)),
            )
            for piece in self.pieces
        ]

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        """The symbols of the program that it solves, in the order of its minimisers."""
        return self.statement().variables if self.statement else ()

    def worst(self, r: Any) -> dict[sympy.Symbol, sympy.Rational]:
        """A minimiser at this r: the likeliest channel on which the event happens."""
        piece, point = self._piece_at(r), self._exact(r)
        values = (exact_number(evaluate(entry, point)) for entry in (piece.alpha if piece else ()))
        return Minimiser(zip(self.variables, values, strict=False))

    def explain(self, *, latex: bool = False) -> str:
        """The program, and then the value and the worst channel on each piece.

        Args:
            latex: Whether to give LaTeX for an appendix, in place of plain text.

        Example:
            >>> import dmtkit
            >>> print(dmtkit.dmt(M=1, N=2).explain())
            minimise    2*alpha
            over        alpha >= 0
            subject to  Max(0, 1 - alpha) <= r
            for 0 <= r < 1: 2 - 2*r, at alpha = 1 - r
            for 1 <= r: 0
        """
        return explanation(self.statement() if self.statement else None, self.cases(), latex)

    def _mapped(self, change: Callable[[Piece], Piece], **others: Any) -> Self:
        """It no longer solves its program."""
        return replace(
            self,
            pieces=tuple(map(change, self.pieces)),
            points=tuple(map(change, self.points)),
            tail=self.tail and change(self.tail),
            statement=None,
            **others,
        )

    def stretched(self, factor: Fraction) -> Self:
        """The curve r -> self(r / factor)."""
        return self._mapped(lambda piece: piece.stretched(factor))

    def scaled(self, factor: int) -> Self:
        def scale(piece: Piece) -> Piece:
            return replace(piece, value=tuple(factor * c for c in piece.value))

        return self._mapped(scale, offset=factor * self.offset)

    def cut(self, stop: int) -> Self:
        """The curve below `stop`, and its offset from there on."""
        kept = (piece for piece in (*self.pieces, *filter(None, [self.tail])) if piece.start < stop)
        pieces = tuple(replace(p, stop=min(p.stop, Fraction(stop))) for p in kept)
        points = tuple(point for point in self.points if point.start < stop)
        curve = replace(self, pieces=pieces, points=points, tail=None, bounded=False)
        return curve.remarked(f"This holds below r = {stop}, where the curve is cut off.")

    def remarked(self, remark: str) -> Self:
        """With a sentence for `explain` to add to the program."""
        known = self.statement
        return replace(self, statement=known and partial(_with_remark, known, remark))

    @property
    def status(self) -> str:
        """Whether the formula is "proved" or only "checked" at many points, or it is "numeric"."""
        return "proved"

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
            * (1.25 if self.cases()[-1][1] != self.offset and not self.bounded else 1)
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

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which sympy would rebuild in another form."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __repr__(self) -> str:
        return f"Curve({self.expr})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Piecewise):
            return NotImplemented
        return self._identity == other._identity

    @property
    def _identity(self) -> tuple[Any, ...]:
        points = [(point.start, evaluate(point.value, point.start)) for point in self.points]
        return self._joined, self.bounded, self.offset, self.last_piece.value, points

    def __hash__(self) -> int:
        return hash(self._joined)
