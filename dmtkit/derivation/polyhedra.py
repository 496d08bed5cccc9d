"""Unions of polyhedra in the parameters, r and the value v, exactly. All but v are at least 0."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from dmtkit.derivation.simplex import Tableau


class Half(NamedTuple):
    """coefficients . (parameters, r, v, 1) is at least 0 or, if `strict`, above 0."""

    coefficients: tuple[int, ...]
    strict: bool = False

    @classmethod
    def of(cls, coefficients: Sequence[int], strict: bool = False) -> "Half":
        divisor = math.gcd(*coefficients) or 1
        return cls(tuple(x // divisor for x in coefficients), strict)

    def __invert__(self) -> "Half":
        return Half(tuple(-x for x in self.coefficients), not self.strict)


Polyhedron = frozenset[Half]


@lru_cache(maxsize=2**16)
def has_point(halves: Polyhedron) -> bool:
    """The columns are the parameters, r, both signs of v, and the room in the strict halves."""
    if not halves:
        return True
    limits = [
        [*(-x for x in c[:-1]), c[-2], int(strict), -c[-1], 0] for c, strict in sorted(halves)
    ]
    zeros = [0] * (len(limits[0]) - 3)
    tableau = Tableau([*zeros, -1, 0, 0], [*limits, [*zeros, 1, -1, 0]])  # type: ignore[list-item]
    best = next(tableau.pieces(0), None)
    return best is not None and best.value[0] < 0


class Union:
    """Within the polyhedron `box`. After some effort it gives up finding what is covered."""

    def __init__(self, box: Polyhedron, parts: Sequence[Polyhedron]) -> None:
        self._box, self._effort = box, 20_000
        self.parts = [part for part in dict.fromkeys(parts) if has_point(box | part)]

    def covers(self, parts: Sequence[Polyhedron], region: Polyhedron) -> bool:
        """Whether the region lies in those parts: what the first leaves, the others must hold."""
        self._effort -= 1
        if not has_point(region := region | self._box):
            return True
        parts = [part for part in parts if has_point(region | part)]
        if not parts or self._effort < 0:
            return False
        first, *others = sorted(parts, key=lambda part: len(part - region))
        for half in sorted(first - region):
            if not self.covers(others, region | {~half}):
                return False
            region |= {half}
        return True

    def _drop_covered(self, *, by_one: bool) -> None:
        for part in sorted(self.parts, key=len, reverse=True):
            others = [other for other in self.parts if other != part]
            if any(
                self.covers(some, part) for some in ([[x] for x in others] if by_one else [others])
            ):
                self.parts = others

    def simplify(self) -> None:
        """Drop the halves, and then the parts, that the union does not need."""
        self._drop_covered(by_one=True)
        for k, part in enumerate(self.parts):
            for half in sorted(part, key=lambda half: (half.coefficients[-2], half)):
                if self.covers(self.parts, part - {half} | {~half}):
                    self.parts[k] = part = part - {half}
        self.parts = list(dict.fromkeys(self.parts))
        self._drop_covered(by_one=False)
