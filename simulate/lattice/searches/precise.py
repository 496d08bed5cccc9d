"""Searches in many-digit arithmetic, for the lattices and targets that doubles cannot decide.

They are thousands of times slower than the kernels, which call for them only where their own
rounding errors could change the answer.
"""

import math
from collections.abc import Iterator
from decimal import Context, Decimal, localcontext
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError

MAX_NODES = 500_000
_decimals: Any = np.frompyfunc(Decimal, 1, 1)


def _context(*arrays: Array) -> Context:
    """Digits enough to square the largest entry, and still see the smallest."""
    sizes = np.log10(np.abs(np.concatenate([array[array != 0] for array in arrays])))
    return Context(prec=80 + 2 * math.ceil(np.ptp(sizes)))


class PreciseLattice:
    """The lattice of `basis`, searched in the reduced basis `transform @ basis`."""

    def __init__(self, basis: Array, transform: Array, targets: Array) -> None:
        self._context = _context(basis, targets)
        with localcontext(self._context):
            self._vectors = _decimals(transform) @ _decimals(basis)
            self._axes = self._vectors.copy()  # Gram-Schmidt
            self._weights: list[Decimal] = []
            for k, axis in enumerate(self._axes):
                self._weights.append(axis @ axis)
                self._axes[k + 1 :] -= np.outer(self._axes[k + 1 :] @ axis / self._weights[k], axis)
            self._mu = self._vectors @ self._axes.T / self._weights

    def _leaves(self, target: Array, radius: Decimal, shrinks: bool) -> Iterator[tuple[Any, Array]]:
        """Squared distances and points within `radius`, in Schnorr-Euchner order."""
        nodes, goal = 0, _decimals(target)

        def visit(k: int, centres: Array, above: Decimal, z: list[int]) -> Iterator[Any]:
            nonlocal nodes, radius
            choice = round(centres[k])
            step = 1 if centres[k] > choice else -1
            while (cost := above + self._weights[k] * (centres[k] - choice) ** 2) <= radius:
                if (nodes := nodes + 1) > MAX_NODES:
                    raise InputError(
                        "double precision cannot decide this search, and an exact one takes over "
                        f"{MAX_NODES:,} nodes; use a smaller radius, or a less uneven lattice"
                    )
                if k:
                    lower = centres[:k] - choice * self._mu[k, :k]
                    yield from visit(k - 1, lower, cost, [choice, *z])
                elif not shrinks or cost < radius:
                    yield cost, np.array([choice, *z], object) @ self._vectors
                    radius = cost if shrinks else radius
                choice, step = choice + step, -step - (1 if step > 0 else -1)

        centres = self._axes @ goal / self._weights
        aside = goal - centres @ self._axes
        return visit(len(centres) - 1, centres, aside @ aside, [])

    def closest(self, target: Array) -> Array:
        with localcontext(self._context):
            *_, (_, point) = self._leaves(target, Decimal("Infinity"), shrinks=True)
        return point.astype(float)

    def within(self, target: Array, radius: float, slack: float) -> Array:
        """Nearest first."""
        with localcontext(self._context):
            found = self._leaves(target, Decimal(radius) + Decimal(slack), shrinks=False)
            points = [point for _, point in sorted(found, key=lambda leaf: leaf[0])]
        return np.array(points, float).reshape(-1, len(target))

    def shortest(self) -> Array:
        first = self._vectors[0].astype(float)
        return self.within(0 * first, first @ first, 1e-9 * (first @ first))[1]

    def are_within(self, coordinates: Array, target: Array, radius: float, slack: float) -> Array:
        with localcontext(self._context):
            gaps = _decimals(coordinates) @ self._vectors - _decimals(target)
            return (gaps * gaps).sum(axis=1) <= Decimal(radius) + Decimal(slack)
