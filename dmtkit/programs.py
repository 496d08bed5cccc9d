"""An exact parametric solver for the paper's linear programs over eigenvalue exponents.

The feasible alphas form a product of simplices, one for each fading block, cut by a single
constraint that moves with r. So the optimum as a function of r is read off the lower convex
hull of the simplices' corners, projected to (constraint, objective). The hull is found by
asking for the corner furthest below each chord, which never lists all the corners.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import sympy

from dmtkit import symbols
from dmtkit.channel import Channel, positive_part
from dmtkit.explanation import Statement
from dmtkit.piecewise import Curve
from dmtkit.polynomials import Piece, line

Number = int | Fraction


class _Corner(NamedTuple):
    load: Fraction  # the constraint's left side
    cost: Fraction
    faded: tuple[int, ...]  # in each block, how many of the first alphas are 1; the rest are 0


@dataclass(frozen=True)
class Program:
    """A linear program over eigenvalue exponents, solved exactly for all r at once.

    For each r, over `blocks` vectors 1 >= alpha_1 >= ... >= alpha_n >= 0::

        minimise    sum(density_i alpha_i + penalty_i (1 - alpha_i)) - rate_gain * r
        subject to  sum(weight_i (1 - alpha_i)) <= r

    The sums run over all blocks. An alpha above 1 would only add cost, so it is left out.

    Args:
        density: The cost of each alpha.
        weight: What each adds to the mutual information.
        penalty: The cost of each 1 - alpha.
        rate_gain: The factor on r.
        blocks: How many independent channels there are.
        outage: False turns the constraint round, to >= r.
        shares: For each block, a factor on its weights and penalties (1).

    Example:
        >>> Program(density=[1, 3], weight=[1, 1]).solve().breakpoints
        [(0, 4), (1, 1), (2, 0)]
    """

    density: Sequence[Number]
    weight: Sequence[Number]
    penalty: Sequence[Number] = ()
    rate_gain: Number = 0
    blocks: int = 1
    outage: bool = True
    shares: Sequence[Number] = ()

    def solve(self) -> Curve:
        """The optimum for r from 0 to the sum of all weights, past which nothing changes."""
        hull = self._lower_hull()
        lowest = min(range(len(hull)), key=lambda k: hull[k].cost)
        best = hull[lowest]
        # Where the constraint is slack the best corner stays optimal.
        if self.outage:
            path = [*hull[: lowest + 1], best._replace(load=hull[-1].load)]
        else:
            path = [best._replace(load=hull[0].load), *hull[lowest:]]
        pieces = (self._piece(a, b) for a, b in pairwise(path) if a.load < b.load)
        return Curve(tuple(pieces), bounded=True, statement=self.statement)

    def statement(self) -> Statement:
        """The same program, as `derive` takes it."""
        count, r = len(self.density), symbols.r
        names = ["alpha"] if self.blocks == 1 else [f"alpha^{k + 1}" for k in range(self.blocks)]
        channels = [Channel(count, count, name) for name in names]
        terms = [
            (alpha, positive_part(1 - alpha), d, share * w, share * p)
            for channel, share in zip(channels, self.shares or [1] * self.blocks, strict=True)
            for alpha, d, w, p in zip(
                channel.alpha, self.density, self.weight, self.penalty or [0] * count, strict=True
            )
        ]
        cost = (
            sympy.Add(*(d * alpha + p * rest for alpha, rest, d, _, p in terms))
            - self.rate_gain * r
        )
        load = sympy.Add(
            *(w * (rest if self.outage else 1 - alpha) for alpha, rest, _, w, _ in terms)
        )
        limits = [] if self.outage else [channel.alpha[0] <= 1 for channel in channels]
        relation = sympy.LessThan if self.outage else sympy.GreaterThan
        event = sympy.And(
            *(fading.order for fading in channels), *limits, relation(load, r, evaluate=False)
        )
        return Statement(cost, event, tuple(alpha for alpha, *_ in terms))

    def _lower_hull(self) -> list[_Corner]:
        shares = self.shares or [1] * self.blocks
        counts = Counter(shares)
        options = {share: self._block_corners(share) for share in counts}

        def best(key: Callable[[_Corner], Any]) -> _Corner:
            """A linear objective splits over the blocks."""
            chosen = {share: min(corners, key=key) for share, corners in options.items()}
            load = sum((n * chosen[x].load for x, n in counts.items()), Fraction())
            cost = sum((n * chosen[x].cost for x, n in counts.items()), Fraction())
            return _Corner(load, cost, tuple(chosen[share].faded[0] for share in shares))

        def furthest(slope: Fraction) -> _Corner:
            return best(lambda c: c.cost - slope * c.load)

        hull, pending = [best(lambda c: (c.load, c.cost))], [best(lambda c: (-c.load, c.cost))]
        while pending and pending[-1].load > hull[-1].load:
            left, right = hull[-1], pending[-1]
            slope = (right.cost - left.cost) / (right.load - left.load)
            middle = furthest(slope)
            if middle.cost - left.cost < slope * (middle.load - left.load):
                pending.append(middle)
            else:
                hull.append(pending.pop())
        return hull

    def _block_corners(self, share: Number) -> list[_Corner]:
        penalty = [share * p for p in self.penalty or [0] * len(self.density)]
        loads = accumulate((-share * w for w in self.weight), initial=share * sum(self.weight))
        changes = (d - p for d, p in zip(self.density, penalty, strict=True))
        costs = accumulate(changes, initial=sum(penalty))
        return [
            _Corner(Fraction(load), Fraction(cost), (faded,))
            for faded, (load, cost) in enumerate(zip(loads, costs, strict=True))
        ]

    def _piece(self, a: _Corner, b: _Corner) -> Piece:
        constant, slope = line(a.load, a.cost, b.load, b.cost)
        alpha = tuple(
            line(a.load, Fraction(i < left), b.load, Fraction(i < right))
            for left, right in zip(a.faded, b.faded, strict=True)
            for i in range(len(self.density))
        )
        return Piece(a.load, b.load, (constant, slope - self.rate_gain), alpha)
