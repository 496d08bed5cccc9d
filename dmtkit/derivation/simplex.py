"""An exact simplex method that follows one linear program's optimum as r grows.

The tableau holds whole numbers over one common denominator, as in Edmonds's and Bareiss's method.
Where an optimal basis stops being feasible, dual steps lead to the next. Bland's rule ends ties.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from dmtkit.polynomials import ENDLESS, Piece, Polynomial

# A row is a variable in terms of those outside the basis. Its last three entries are a constant
# that makes the start feasible, the true constant, and the coefficient of r.
_START, _CONSTANT, _GAIN = -3, -2, -1


class UnboundedError(ArithmeticError):
    """The cost falls without end."""


def _whole(row: Sequence[Fraction]) -> tuple[list[int], int]:
    scale = math.lcm(*(value.denominator for value in row))
    return [int(value * scale) for value in row], scale


class Tableau:
    """Minimises `cost` over x >= 0 with each of `limits` at most 0.

    Each has the coefficients of x, then the constant, and then the coefficient of r.
    """

    def __init__(self, cost: Sequence[Fraction], limits: Sequence[Sequence[Fraction]]) -> None:
        count = len(cost) - 2
        slacks = [_whole([-value for value in limit])[0] for limit in limits]
        numerators, self._cost_scale = _whole(cost)
        self._rows = [[*row[:count], 1, *row[count:]] for row in (*slacks, numerators)]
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
                (Fraction(row[_START], -row[j]), name, k)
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
            k = min(failing)[1]
            row, cost = self._rows[k], self._rows[-1]
            helping = [
                (Fraction(cost[j], row[j]), name, j)
                for j, name in enumerate(self._outside)
                if row[j] > 0
            ]
            if not helping:
                return row
            self._pivot(k, min(helping)[2])

    def _line(self, row: list[int], scale: int = 1) -> Polynomial:
        return tuple(Fraction(row[k], scale * self._denominator) for k in (_CONSTANT, _GAIN))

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
            r = Fraction(-row[_CONSTANT], row[_GAIN])
        if not bounded:
            raise UnboundedError
        yield self._piece(r, r, count)
        while not self._make_feasible(r, True):
            ends = [
                Fraction(row[_CONSTANT], -row[_GAIN]) for row in self._rows[:-1] if row[_GAIN] < 0
            ]
            yield self._piece(r, min(ends, default=ENDLESS), count)
            if not ends:
                return
            r = min(ends)
