"""Chase combining as one round: l copies are l times the antennas, or l times the power."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.fading.drift import stacked_law
from simulate.fading.frame_channel import channel_of
from simulate.fading.laws import Rayleigh
from simulate.link import Fading, Link
from simulate.link.protocols import IncrementalRedundancy


@dataclass(frozen=True, kw_only=True)
class _Stacked(Fading):
    """The channels of several rounds, one above the other."""

    name = "stacked"
    law: GaussianLaw

    def gaussian(self, M: int, N: int) -> GaussianLaw:
        return self.law

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int, int]) -> Array:
        return self.law.draw(rng, shape)


def layers_of(link: Link, rounds: int) -> int:
    """How many different channels these rounds have met."""
    return rounds if link.scope == "short-term" and link.law and link.law.fades else 1


@lru_cache(maxsize=256)
def one_round(link: Link, snr_db: float, rounds: int) -> tuple[Link, float]:
    """The link of a single round, and its SNR, that tells the receiver what these rounds do."""
    assert link.law
    layers, fading = layers_of(link, rounds), link.fading
    law = stacked_law(link.law, channel_of(link).drift, layers)
    if layers > 1 and not (law.is_rayleigh and fading == Rayleigh()):
        fading = _Stacked(law=law)
    single = replace(
        link,
        N=link.N * layers,
        L=1,
        channel=link.scope,
        fading=fading,
        combining=IncrementalRedundancy(),
        rate=link.rate_at(snr_db),
        r=None,
    )
    return single, snr_db + 10 * math.log10(rounds / layers)
