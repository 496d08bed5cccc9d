"""A link's channels under the true law, and their mutual information after each round."""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.fading.drift import drift_of
from simulate.fading.fades import Fades, fades_of
from simulate.fading.information import nats_of, stacked_nats
from simulate.fading.laws import Samples
from simulate.link import Link
from simulate.link.channel import SEQUENCE

PILOT_ENTRIES, LEAST_PILOT_DRAWS = 400_000, 10_000
# A guard that sets itself aims no lower. Without fading it could otherwise grow without end.
_LEAST_RATE = 1e-20


def gain_at(link: Link, snr_db: float) -> float:
    return 10 ** (snr_db / 10) / link.M


def drawn_blocks(link: Link, count: int, blocks: int, rng: np.random.Generator) -> Array:
    shape = (count, blocks, link.N, link.M)
    if link.channel == SEQUENCE and isinstance(link.fading, Samples):
        return link.fading.draw_sequences(rng, shape, min(link.blocks, blocks))
    channel = np.ascontiguousarray(link.fading.draw(rng, shape), complex)
    if channel.shape != shape or not np.isfinite(channel).all():
        found = (
            f"shape {channel.shape}" if channel.shape != shape else "entries that are not finite"
        )
        raise InputError(f"{link.fading.name} drew channels with {found}; the link needs {shape}")
    if drift := drift_of(link):
        assert link.law
        return drift.of_independent(link.law, channel)
    return channel


def link_fades(link: Link, snr_db: float) -> Fades:
    assert link.law
    least = link.rate_at(snr_db) * math.log(2) / link.L
    return fades_of(link.law, gain_at(link, snr_db), least)


@lru_cache(maxsize=4)
def pilot_channels(link: Link) -> Array:
    """Plain draws of a law that is not Gaussian."""
    count = max(PILOT_ENTRIES // (link.M * link.N), LEAST_PILOT_DRAWS)
    return drawn_blocks(link, count, 1, np.random.default_rng(0))[:, 0]


def least_rate(link: Link, draws: int) -> float:
    """Plain draws show nothing rarer than one weakest channel in every block."""
    if link.law:
        return _LEAST_RATE
    blocks = independent_blocks(link)
    return max(min(draws, link.fading.options.get("count") or draws) ** -blocks, _LEAST_RATE)


def distinct_blocks(link: Link, rounds: int | None = None) -> int:
    return max(blocks[-1] for blocks in link.round_blocks[:rounds]) + 1


def independent_blocks(link: Link) -> int:
    """How many of the user's channels, or of their sequences, a frame picks."""
    if link.channel == SEQUENCE:
        return link.blocks
    return len({block for blocks in link.perfect.round_blocks for block in blocks})


def information(link: Link, snr_db: float, channel: Array) -> Array:
    """In bits per channel use, count x L, from each distinct block's channel."""
    blocks, gain = np.array(link.round_blocks), gain_at(link, snr_db)
    if link.combining.repeats:
        nats = stacked_nats(channel[:, blocks.T], gain).sum(axis=1)
    else:
        nats = nats_of(channel, gain)[:, blocks].sum(axis=2).cumsum(axis=1)
    return np.ascontiguousarray(nats / (link.blocks * math.log(2)))
