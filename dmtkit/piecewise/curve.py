"""The curves that users get: piecewise functions, with their arithmetic."""

import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import sympy

from dmtkit._support import checks
from dmtkit.piecewise.algebraic import STATUSES, Algebraic, Span, as_plain
from dmtkit.piecewise.arithmetic import combined, constant, crossings, picked
from dmtkit.piecewise.pieces import Piecewise


class Curve(Piecewise):
    """A function of r >= 0. Past its last piece it is 0, or undefined (NaN) if `bounded`.

    `offset` is a constant on top of all that, which need not be rational. A curve from `derive` may
    also be infinite, go on without end, or take the lower value at the very point of a jump.

    Exact input gives sympy rationals; floats and arrays give floats.

    Example:
        >>> import dmtkit
        >>> f = dmtkit.dmt(M=2, N=2)
        >>> f("1/2"), f(0.5), f([0, 1, 3])
        (5/2, 2.5, array([4., 1., 0.]))
        >>> f.breakpoints
        [(0, 4), (1, 1), (2, 0)]
    """

    def minimum(self, *others: "Curve | Any") -> "Curve":
        """The least of this and other curves or numbers, at each r. Curves also add and scale.

        Example:
            >>> import dmtkit
            >>> spread, repeated = dmtkit.dmt(M=2, N=2), 3 * dmtkit.dmt(M=1, N=2)
            >>> spread.minimum(repeated).breakpoints, spread.crossings(repeated)
            ([(0, 4), (2/3, 2), (1, 0)], [2/3])
        """
        return reduce(partial(_by_spans, picked, operator.lt), others, self)

    def maximum(self, *others: "Curve | Any") -> "Curve":
        """The greatest of this and other curves or numbers, at each r."""
        return reduce(partial(_by_spans, picked, operator.gt), others, self)

    def crossings(self, other: "Curve | Any") -> list[sympy.Expr]:
        """The r at which one passes the other. If they run together first, it is where they met."""
        return crossings(self, other)

    def __add__(self, other: "Curve | Any") -> "Curve":
        return _by_spans(combined, operator.add, self, other)

    def __sub__(self, other: "Curve | Any") -> "Curve":
        return _by_spans(combined, operator.sub, self, other)

    def __rsub__(self, other: Any) -> "Curve":
        return _by_spans(combined, operator.sub, other, self)

    def __mul__(self, factor: Any) -> "Curve":
        return _by_spans(combined, operator.mul, self, constant(factor))

    def __truediv__(self, divisor: Any) -> "Curve":
        if not (number := constant(divisor)):
            raise checks.InputError("a curve cannot be divided by 0")
        return self * (1 / number)

    __radd__, __rmul__ = __add__, __mul__
    _op_priority = 20.0  # so that a sympy number on the left hands over to these


class AlgebraicCurve(Algebraic, Curve):
    def scaled(self, factor: int) -> Any:
        return self * factor


def _by_spans(method: Callable[..., list[Span]], operation: Any, first: Any, second: Any) -> Curve:
    spans = method(operation, first, second)
    statuses = (x.status for x in (first, second) if isinstance(x, Curve))
    certainty = min(max(statuses, key=STATUSES.index), "checked", key=STATUSES.index)
    if certainty == "proved" and (plain := as_plain(spans)):
        return Curve(plain.pieces, tail=plain.tail, points=plain.points)
    return AlgebraicCurve(spans=tuple(spans), certainty=certainty)
