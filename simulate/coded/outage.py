"""The outage of the constellation that a coded link sends: P(I(x; y | H) < R1), for uniform x.

The channels come from the link's sampler. Each one's information is a mean over symbols and noise,
which is refined only while it is near the rate. None of it depends on the user's seed.
"""

import math
from collections import Counter
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.coded._equivocation import equivocations
from simulate.coded.proposal import coded_proposal
from simulate.fading.draws import distinct_blocks, drawn_blocks, gain_at, information
from simulate.fading.outage import Outage, until_precise
from simulate.link import Link
from simulate.qam.codes.space_time import layout_of
from simulate.qam.layout import Layout
from simulate.qam.soft import by_error, triangles

_PATHS = 48
_MOST_BITS = 32  # of a space-time codeword, up to which so few paths have been seen to do
# A channel gets more pairs of vectors in these steps, until it lies so many standard errors from
# the rate. A pair's entropy spreads by at most the root of the real symbols times _SPREAD bits.
_PAIRS, _CLEAR, _SPREAD = (2, 6, 24, 96), 2.5, 0.37
_DRAWS, _MOST_DRAWS, _PRECISION = 1000, 8000, 0.05


def _codeword_bits(layout: Layout) -> float:
    choices, width = layout.alphabet.points.shape
    return math.log2(choices) * layout.size / width


def information_of(layout: Layout, channel: Array, pairs: int, rng: np.random.Generator) -> Array:
    """In bits for a codeword, through count x rows x M channels that hold the gain.

    The two vectors of a pair have opposite noise, which cancels much of their spread.
    """
    alphabet, count, width = layout.alphabet, len(channel), layout.alphabet.points.shape[1]
    received = np.tensordot(channel, layout.basis, (2, 1)).swapaxes(2, 3)
    A = np.concatenate([received.real, received.imag], axis=1).reshape(count, -1, layout.size)
    if A.shape[1] > layout.size:
        A = np.asarray(np.linalg.qr(A, mode="r"))
    order = by_error(A, layout.prior, width)
    A = np.take_along_axis(A, (width * order[..., None] + range(width)).reshape(count, 1, -1), 2)
    sent = alphabet.draw(rng, count * pairs, layout.size).reshape(count, pairs, -1)
    sent, noise = np.hstack([sent, sent]), rng.normal(0, 0.5**0.5, (count, pairs, A.shape[1]))
    y = alphabet.coordinates(sent) @ A.swapaxes(1, 2) + np.hstack([noise, -noise])
    R, targets = triangles(A, y, layout.prior)
    nats = equivocations(R, targets, sent.astype(np.int16), alphabet.points, layout.prior, _PATHS)
    return _codeword_bits(layout) - nats.mean(axis=1) / math.log(2)


def _views(link: Link, rounds: int) -> Counter[tuple[int, ...]]:
    """The blocks that are received together, and how many times."""
    blocks = link.round_blocks[:rounds]
    if link.combining.repeats:
        return Counter(zip(*blocks, strict=True))
    return Counter((block,) for each in blocks for block in each)


def _in_outage(
    link: Link, snr_db: float, rounds: int, channel: Array, rng: np.random.Generator
) -> Array:
    layout, rate, views = layout_of(link), link.rate_at(snr_db), _views(link, rounds)
    uses = layout.basis.shape[2] * link.blocks
    spread = _SPREAD * math.sqrt(layout.size) * math.hypot(*views.values()) / uses
    # No constellation carries more than Gaussian signals do.
    failed = information(link, snr_db, channel)[:, rounds - 1] < rate
    close, sums, done = np.flatnonzero(~failed), np.zeros(len(channel)), 0
    for pairs in _PAIRS:
        if not len(close):
            break
        for blocks, times in views.items():
            stacked = channel[close[:, None], blocks].reshape(len(close), -1, link.M)
            bits = information_of(layout, math.sqrt(gain_at(link, snr_db)) * stacked, pairs, rng)
            sums[close] += pairs * times * bits / uses
        done += pairs
        margins = sums[close] / done - rate
        failed[close] = margins < 0
        # The spread falls away with the entropy that is left.
        left = np.maximum(views.total() * _codeword_bits(layout) / uses - rate - margins, 0)
        room = _CLEAR * spread * np.sqrt(np.minimum(left + 0.1, 1) / done)
        close = close[np.abs(margins) < room]
    return failed


@lru_cache(maxsize=4096)
def constellation_outage(link: Link, snr_db: float, rounds: int) -> Outage:
    """NaN for a codeword of too many bits."""
    layout, rng = layout_of(link), np.random.default_rng(0)
    bits = _codeword_bits(layout)
    if (
        link.rate_at(snr_db) * layout.basis.shape[2] * link.blocks
        >= bits * _views(link, rounds).total()
    ):
        return Outage(1, 0)
    if bits > _MOST_BITS:
        return Outage(math.nan, math.nan)
    proposal = coded_proposal(link, snr_db) if link.has_sampler else None

    def batch(count: int) -> Array:
        channel = drawn_blocks(link, count, distinct_blocks(link), rng)
        weight = proposal.apply(rng, channel) if proposal else np.ones(count)
        failed = _in_outage(link, snr_db, rounds, channel, rng)
        # Where outage is usual, weighted draws measure its complement better.
        return np.stack([weight * failed, weight * ~failed])

    usual = batch(_DRAWS // 4)[0].mean() > 0.5
    if not usual:
        return until_precise(lambda count: batch(count)[0], _DRAWS, 0, _MOST_DRAWS, _PRECISION)
    rest = until_precise(lambda count: batch(count)[1], 2 * _DRAWS, 0, 0)
    return Outage(1 - rest.value, rest.error)
