"""A program's value over r and one symbol t that may multiply its variables, exactly."""

from collections import defaultdict
from contextlib import suppress
from fractions import Fraction
from typing import Any

import sympy

from dmtkit._support.checks import InputError
from dmtkit.derivation.functions import (
    THE_SYMBOL,
    AtRootError,
    Proved,
    T,
    proved_around,
    sample,
    value_at,
)
from dmtkit.derivation.tables import MAX_SIZE, Program, Table, pieces_of
from dmtkit.piecewise import Curve
from dmtkit.polynomials import Piece
from dmtkit.roots import INFINITY, Real, between

_MOST_STRIPS = 500
_MOST_SIZE = MAX_SIZE / 200  # since each table is solved many times, and in polynomials


def check_solvable(program: Program, symbol: sympy.Symbol) -> None:
    """Raise for any term that is not linear once the symbol is a number."""
    program.alternatives({symbol: Fraction(1009, 2311)}, _MOST_SIZE)


def _all_pieces(curve: Curve) -> tuple[Any, ...]:
    return curve.pieces, curve.tail, curve.points


class Surface:
    """`strips` has a curve with functions of t for its numbers, on each of some open intervals.

    `lines` has the plain curve at each of their ends that is rational.
    """

    def __init__(self, program: Program, symbol: sympy.Symbol, low: Real, high: Real) -> None:
        self._program, self._symbol, self._range = program, symbol, (low, high)
        self._solved: dict[Table, list[Proved[list[Piece]]]] = defaultdict(list)
        found = sorted(self._cover(), key=lambda strip: strip.low)
        self.lines: dict[Real, Curve] = {}
        for end in {low, high, *(strip.low for strip in found)}:
            if end.exact.is_Rational:
                with suppress(ZeroDivisionError):  # the program says nothing there
                    self.lines[end] = program.solve({symbol: end.value})
        self.strips: list[Proved[Curve]] = []
        for strip in found:
            if self.strips and _all_pieces(self.strips[-1].result) == _all_pieces(strip.result):
                strip = strip._replace(low=self.strips.pop().low)
            self.strips.append(strip)

    def _pieces(self, table: Table, count: int) -> list[Piece]:
        """A table's solution serves for as long as it holds, whatever the other tables do."""
        at = sample.get()
        known = next((x for x in self._solved[table] if x.low.value < at.t < x.high.value), None)
        if not known:
            known = proved_around(at.t, *self._range, lambda: pieces_of(table, count))
            self._solved[table].append(known)
        at.narrow(known.low, known.high)
        return known.result

    def _cover(self) -> list[Proved[Curve]]:
        strips, gaps = [], [self._range]
        while gaps:
            low, high = gaps.pop()
            if low == high:
                continue
            t = between(low, high)
            try:
                strips.append(strip := proved_around(t, low, high, self._solve))
                gaps += [(low, strip.low), (strip.high, high)]
            except AtRootError:
                gaps += [(low, Real.of(t)), (Real.of(t), high)]
            if len(strips) > _MOST_STRIPS:
                raise InputError(
                    f"the solution changes over {_MOST_STRIPS} times with {self._symbol}; narrow "
                    "its range"
                )
        return strips

    def _solve(self) -> Curve:
        return self._program.solve({self._symbol: THE_SYMBOL}, self._pieces)

    def _serves(self, strip: Curve, t: Real) -> bool:
        """Whether the strip's formula holds at this t too. Straight pieces agree at two points."""
        if t not in self.lines:
            return True

        def fixed(piece: Piece) -> Piece:
            start, stop, *value = (
                value_at(x, t.value) for x in (piece.start, piece.stop, *piece.value)
            )
            return Piece(start, stop, tuple(value))

        try:
            formula, line = strip._mapped(fixed), self.lines[t]
        except ZeroDivisionError:
            return False
        pieces = [x for curve in (formula, line) for x in (*curve.pieces, *curve.points)]
        knots = sorted({Fraction(0), *(max(x.stop, Fraction(0)) for x in pieces)})
        steps = zip(knots, [*knots[1:], knots[-1] + 1], strict=True)
        return all(
            formula.at(r) == line.at(r) for a, b in steps for r in (a, (a + b) / 2, (a + 2 * b) / 3)
        )

    def formula(self) -> sympy.Expr:
        """As one Piecewise in r and the symbol."""
        symbol, exceptions = self._symbol, []
        cases: list[tuple[sympy.Expr, Any]] = []
        waiting = sorted(self.lines)
        for k, (low, high, curve) in enumerate(self.strips):
            ends = [t for t in waiting if low <= t <= high]
            served = [t for t in ends if self._serves(curve, t)]
            is_last = k == len(self.strips) - 1
            exceptions += [t for t in ends if t not in served and (t < high or is_last)]
            waiting = [t for t in waiting if t >= high and t not in served]
            where = symbol <= high.exact if high in served else symbol < high.exact
            expr = curve.expr.xreplace({T: symbol})
            if cases and cases[-1][0] == expr:
                cases.pop()
            cases.append((expr, True if is_last else where))
        exceptions += waiting if not self.strips else []
        cases = [(self.lines[t].expr, sympy.Eq(symbol, t.exact)) for t in exceptions] + cases
        flat = [
            (value, sympy.And(where, inner))
            for expr, where in cases
            for value, inner in (expr.args if expr.is_Piecewise else [(expr, True)])
        ]
        return sympy.Piecewise(*flat, evaluate=len(flat) == 1)

    @property
    def has_irrational_ends(self) -> bool:
        return any(x.high not in self.lines and x.high < INFINITY for x in self.strips)
