"""An exact simplex method that follows one linear program's optimum as r grows.

The tableau holds whole numbers over one common denominator, as in Edmonds's and Bareiss's method.
Where an optimal basis stops being feasible, dual steps lead to the next. Bland's rule ends ties.
The numbers may also be the polynomials of `functions`.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

from dmtkit.polynomials import ENDLESS, Piece, Polynomial

# A row is a variable in terms of those outside the basis. Its last three entries are a constant
# that makes the start feasible, the true constant, and the coefficient of r.
_START, _CONSTANT, _GAIN = -3, -2, -1


class UnboundedError(ArithmeticError):
    """The cost falls without end."""


def _whole(row: Sequence[Fraction]) -> tuple[list[int], int]:
    scale = 1
    for value in row:
        if value.denominator != 1:
            scale *= (value * scale).denominator
    return [(value * scale).numerator for value in row], scale


def _ratio(top: Any, bottom: Any) -> Fraction:
    return (
        Fraction(top, bottom) if isinstance(top, int) and isinstance(bottom, int) else top / bottom
    )


class Tableau:
    """Minimises `cost` over x >= 0 with each of `limits` at most 0.

    Each has the coefficients of x, those of any `shifts`, the constant, and the coefficient of r.
    """

    def __init__(
        self, cost: Sequence[Fraction], limits: Sequence[Sequence[Fraction]], shifts: int = 0
    ) -> None:
        count = len(cost) - 2 - shifts
        slacks = [_whole([-value for value in limit])[0] for limit in limits]
        numerators, self._cost_scale = _whole(cost)
        self._rows = [[*row[:-2], 1, *row[-2:]] for row in (*slacks, numerators)]
        self._outside, self._inside = list(range(count)), list(range(count, count + len(limits)))
        self._denominator = 1

    def _pivot(self, row: int, column: int) -> None:
        pivot_row, old = self._rows[row], self._denominator
        sign = 1 if pivot_row[column] > 0 else -1
        new = sign * pivot_row[column]
        for k, other in enumerate(self._rows):
            if k != row and ((share := sign * other[column]) or new != old):
                self._rows[k] = [
                    (new * a - share * b) // old for a, b in zip(other, pivot_row, strict=True)
                ]
                self._rows[k][column] = share
        self._rows[row] = [-sign * value for value in pivot_row]
        self._rows[row][column], self._denominator = sign * old, new
        self._inside[row], self._outside[column] = self._outside[column], self._inside[row]

    def _make_optimal(self) -> bool:
        """Primal steps on the easy constants, until none lowers the cost. False if unbounded."""
        while lowering := [j for j in range(len(self._outside)) if self._rows[-1][j] < 0]:
            j = min(lowering, key=self._outside.__getitem__)
            bounds = [
                (_ratio(row[_START], -row[j]), name, k)
                for k, (row, name) in enumerate(zip(self._rows, self._inside, strict=False))
                if row[j] < 0
            ]
            if not bounds:
                return False
            self._pivot(min(bounds)[2], j)
        return True

    def _make_feasible(self, r: Fraction, beyond: bool) -> list[int] | None:
        """Dual steps for r or, with `beyond`, for just above it. Gives a row that cannot be met."""
        while True:
            failing = [
                (name, k)
                for k, (row, name) in enumerate(zip(self._rows, self._inside, strict=False))
                if (row[_CONSTANT] * r.denominator + row[_GAIN] * r.numerator, beyond * row[_GAIN])
                < (0, 0)
            ]
            if not failing:
                return None
            if not self._dual_step(k := min(failing)[1]):
                return self._rows[k]

    def _dual_step(self, k: int) -> bool:
        """Take a row that is negative out of the basis. False if nothing can raise it."""
        row, cost = self._rows[k], self._rows[-1]
        helping = [
            (_ratio(cost[j], row[j]), name, j) for j, name in enumerate(self._outside) if row[j] > 0
        ]
        if helping:
            self._pivot(k, min(helping)[2])
        return bool(helping)

    def _line(self, row: list[int], scale: int = 1) -> Polynomial:
        return tuple(_ratio(row[k], scale * self._denominator) for k in (_CONSTANT, _GAIN))

    def _piece(self, start: Fraction, stop: Fraction, count: int) -> Piece:
        rows, zero = dict(zip(self._inside, self._rows, strict=False)), (Fraction(0),) * 2
        point = tuple(self._line(rows[j]) if j in rows else zero for j in range(count))
        return Piece(start, stop, self._line(self._rows[-1], self._cost_scale), point)

    def pieces(self, count: int) -> Iterator[Piece]:
        """The optimum on closed intervals of r, with the first `count` of the minimiser's x."""
        if not (bounded := self._make_optimal()):
            self._rows[-1] = [0] * len(self._rows[-1])
        r = Fraction(0)
        while row := self._make_feasible(r, False):
            if row[_GAIN] <= 0:
                return
            r = _ratio(-row[_CONSTANT], row[_GAIN])
        if not bounded:
            raise UnboundedError
        yield self._piece(r, r, count)
        while not self._make_feasible(r, True):
            ends = [
                _ratio(row[_CONSTANT], -row[_GAIN]) for row in self._rows[:-1] if row[_GAIN] < 0
            ]
            yield self._piece(r, min(ends, default=ENDLESS), count)
            if not ends:
                return
            r = min(ends)
