"""A link's outage: exact where a form is known, and sampled otherwise."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.outage import Reception
from simulate.fading.draws import distinct_blocks, drawn_blocks, gain_at, information
from simulate.fading.drift import drift_of, stacked_law
from simulate.fading.fades import FadeMixture, fades_of
from simulate.fading.weak import MOST_STACKED, below, weak_channels
from simulate.link import Link

# Sampling ends at the first relative standard error, or at the second once it has taken long.
_FINE, _ENOUGH = 0.01, 0.02
_WEIGHTED_DRAWS, _PLAIN_DRAWS = (4000, 20_000, 10**6), (20_000, 20_000, 10**6)
_MOST_PLAIN_ENTRIES = 8 * 10**6


class Outage(NamedTuple):
    value: float
    error: float  # its standard error, which is 0 only if it is exact


def until_precise(
    batch: Callable[[int], Array], size: int, long: int, most: int, enough: float = _ENOUGH
) -> Outage:
    """The mean of what `batch` gives for `size` draws at a time."""
    count, total, squares = 0, 0.0, 0.0
    scale = 0.0  # keeps the squares of tiny weights from underflowing
    while True:
        values = batch(size)
        scale = scale or float(values.max())
        values = values / (scale or 1)
        count, total, squares = count + size, total + values.sum(), squares + float(values @ values)
        value = total / count
        error = math.sqrt(max(squares / count - value**2, 0) / count) or 1 / count
        if error <= value * (_FINE if count < long else enough) or count >= most:
            return Outage(min(value * scale, 1), error * (scale or 1))


def _weighted(link: Link, snr_db: float, reception: Reception) -> Outage:
    nats, draws, drift = link.rate_at(snr_db) * math.log(2), reception.draws, drift_of(link)
    threshold, rng = nats * link.blocks / reception.repeats, np.random.default_rng(0)
    aims = [below(threshold, 1, draws)]
    if drift and reception.layers == 1:
        mixture = weak_channels(link, snr_db, aims)
    else:
        law = stacked_law(reception.law, reception.layers, drift.rho if drift else 0)
        gain = reception.boost * gain_at(link, snr_db)
        mixture = FadeMixture(fades_of(law, gain, nats / link.L), aims)

    def batch(count: int) -> Array:
        _, each, density = mixture.draw(count, draws, rng)
        return np.divide(1, density, out=np.zeros(count), where=each.sum(axis=1) < threshold)

    size, long, most = _WEIGHTED_DRAWS
    return until_precise(batch, size, long, most // draws)


def _plain(link: Link, snr_db: float, rounds: int) -> Outage:
    rng, blocks = np.random.default_rng(0), distinct_blocks(link)

    def batch(count: int) -> Array:
        bits = information(link, snr_db, drawn_blocks(link, count, blocks, rng))
        return (bits[:, rounds - 1] < link.rate_at(snr_db)) + 0.0

    size, long, most = _PLAIN_DRAWS
    most = min(most, _MOST_PLAIN_ENTRIES // (blocks * link.M * link.N) + 1)
    if known := link.fading.options.get("count") if link.fading.name == "samples" else None:
        most = min(most, 10 * known ** distinct_blocks(link, rounds))
    value, error = until_precise(batch, min(size, max(most, 1000)), long, most)
    if known:  # the user's channels are themselves a sample of a law
        error = math.hypot(error, math.sqrt(value * (1 - value) / known))
    return Outage(value, error)


@lru_cache(maxsize=4096)
def outage_of(link: Link, snr_db: float, rounds: int) -> Outage:
    """It depends on no seed of the user's, so that all runs of a link agree on it."""
    if not math.isnan(exact := link.outage(snr_db, rounds)):
        return Outage(exact, 0.0)
    if link.law and link.has_known_protocol:
        protocol = (link.scope, link.combining.name, link.blocks)
        reception = Reception.of(link.M, link.N, rounds, *protocol, link.law)
        if reception.layers * link.N <= MOST_STACKED:
            return _weighted(link, snr_db, reception)
    return _plain(link, snr_db, rounds)
