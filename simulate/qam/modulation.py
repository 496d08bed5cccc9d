"""The constellations. Square QAM is two real PAM symbols, BPSK is one, and the rest are points."""

import cmath
import math
from functools import lru_cache
from typing import Any, NamedTuple, Self

from simulate.link.arrays import Recorded


class Modulation(NamedTuple):
    levels: int  # of a real symbol
    width: int  # real symbols in a symbol

    @property
    def bits(self) -> int:
        """The bits that a real symbol carries."""
        return self.levels.bit_length() - 1

    @property
    def variance(self) -> float:
        """The variance of a real symbol whose levels lie 1 apart: (levels^2 - 1) / 12."""
        return (self.levels**2 - 1) / 12

    @property
    def spacing(self) -> float:
        """The distance between the levels of a symbol of mean energy 1."""
        return 1 / math.sqrt(self.width * self.variance)


MODULATIONS = {"bpsk": Modulation(2, 1), "qpsk": Modulation(2, 2)} | {
    f"{4**bits}qam": Modulation(2**bits, 2) for bits in range(2, 7)
}


class Points(str):
    """The name of a constellation that is no square grid. It holds the points, by their labels."""

    values: Recorded

    def __new__(cls, name: str, values: Recorded | None = None) -> Self:
        self = super().__new__(cls, name)
        if values:  # unpickling sets them afterwards
            self.values = values
        return self

    @property
    def energy(self) -> float:
        return math.fsum(abs(x) ** 2 for x in self.values.entries) / len(self.values.entries)


def own_points(values: list[complex]) -> Points:
    recorded = Recorded((len(values),), tuple(values))
    return Points(f"points{recorded}", recorded)


def _psk(count: int) -> Points:
    """The k-th point from 1, going anticlockwise, has Gray's label k xor (k >> 1)."""
    turns = sorted(range(count), key=lambda k: k ^ (k >> 1))
    values = tuple(cmath.exp(2j * math.pi * k / count) for k in turns)
    return Points(f"{count}psk", Recorded((count,), values))


PSK = {str(name): name for name in (_psk(8), _psk(16))}


def of_unit_energy(name: str) -> str:
    if not isinstance(name, Points) or abs((energy := name.energy) - 1) < 1e-12:
        return name
    return own_points([x / math.sqrt(energy) for x in name.values.entries])


@lru_cache(maxsize=64)
def grid_of(name: Any) -> Modulation:
    """For points, the coarsest square QAM that is as dense. Forecasts take it in their place."""
    if not isinstance(name, Points):
        return MODULATIONS[name]
    values = name.values.entries
    least = min(abs(a - b) for k, a in enumerate(values) for b in values[:k])
    grids = [grid for grid in MODULATIONS.values() if grid.width == 2]
    return next((x for x in grids if x.spacing * math.sqrt(name.energy) < 1.001 * least), grids[-1])


def bits_of(name: Any) -> int:
    """Q, the bits of a symbol."""
    if isinstance(name, Points):
        return len(name.values.entries).bit_length() - 1
    return MODULATIONS[name].bits * MODULATIONS[name].width
