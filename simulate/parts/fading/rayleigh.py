"""Rayleigh fading, the paper's law."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import dmtkit
from simulate.parts.base import register
from simulate.parts.fading.base import Fading

if TYPE_CHECKING:
    from numpy.random import Generator

    from dmtkit._support.arrays import Array
    from simulate.parts.link import Link


@register
@dataclass(frozen=True, kw_only=True)
class Rayleigh(Fading):
    """Independent complex Gaussian entries of variance 1."""

    name = "rayleigh"

    def draw(self, rng: "Generator", shape: tuple[int, int, int, int]) -> "Array":
        return rng.normal(0, 0.5**0.5, (*shape[:-1], 2 * shape[-1])).view(complex)

    def outage(self, link: "Link", snr_db: float, rounds: int) -> float:
        rate = link.rate_at(snr_db)
        return dmtkit.outage_probability(link.M, link.N, snr_db, rate, rounds, link.channel)

    def exponent(self, link: "Link", rounds: int) -> float:
        return dmtkit.outage_exponent(link.M, link.N, rounds, link.channel)(link.gain)
