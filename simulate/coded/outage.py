"""The outage of the constellation that a coded link sends: P(I(x; y | H) < R1), for uniform x.

The channels come from the link's sampler. Each one's information is a mean over symbols and noise,
which is refined only while it is near the rate. None of it depends on the user's seed.

It is Gaussian outage plus the share of the channels that fail only with the real symbols. The
entropies keep about 48 paths a level of the tree of symbols, which is within 0.03 bits of 2,000.
"""

import math
import time
from collections import Counter
from functools import lru_cache
from itertools import product

import numpy as np

from dmtkit._support.arrays import Array
from simulate.coded._equivocation import equivocations
from simulate.coded.proposal import coded_proposal
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import gain_at, information
from simulate.fading.outage import (
    FULL,
    UNKNOWN,
    Effort,
    Outage,
    draw_work,
    outage_of,
    until_precise,
)
from simulate.link import Link
from simulate.qam.layout import Layout, layout_of
from simulate.qam.soft import sorted_triangles

_PATHS = 48
_MOST_BITS = 32  # of a space-time codeword, up to which so few paths have been seen to do
# A channel gets more pairs of vectors in these steps, until it lies so many standard errors from
# the rate. A pair's entropy spreads by at most the root of the real symbols times _SPREAD bits.
_PAIRS, _CLEAR, _SPREAD = (2, 6, 24, 96), 2.5, 0.37
# Where outage falls as snr^-d, an error of spread s in ln(snr) raises it by up to 0.4 d s. So those
# that are still close get more steps of so many pairs, until d s is this small.
_MORE_PAIRS, _MOST_STEPS, _BLUR = 256, 32, 0.1
_DRAWS, _MOST_DRAWS, _PRECISION = 1000, 8000, 0.05
_MOST_MATRICES = 2048  # of a frame
_PAIRS_A_CALL = 8000  # so that an interrupt is soon answered
# A look at so many channels says whether outage is usual, and what a channel costs.
_GLANCE = 250
# The work, as an `Effort` counts it, of one branch of a search, and of a channel's factors.
_BRANCH_WORK, _FACTOR_WORK = 0.007, 1.5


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
    R, filters, order = sorted_triangles(A, layout.modulation, width)
    A = np.take_along_axis(A, order[:, None], 2)
    sent = alphabet.draw(rng, count * pairs, layout.size).reshape(count, pairs, -1)
    sent, noise = np.hstack([sent, sent]), rng.normal(0, 0.5**0.5, (count, pairs, A.shape[1]))
    y = alphabet.coordinates(sent) @ A.swapaxes(1, 2) + np.hstack([noise, -noise])
    targets = y @ filters
    nats = equivocations(R, targets, sent.astype(np.int16), alphabet.points, layout.prior, _PATHS)
    return _codeword_bits(layout) - nats.mean(axis=1) / math.log(2)


_View = tuple[tuple[int, float], ...]  # the blocks that are received together, with their powers


def _views(link: Link, rounds: int) -> Counter[_View]:
    """For each, how many times a block of round 1 its uses are."""
    grid = link.grid
    each = [[(k, p) for k in blocks] for blocks, p in zip(grid.channels, grid.powers, strict=True)]
    if grid.repeats:
        return Counter(zip(*each[:rounds], strict=True))
    views = Counter[_View]()
    for blocks, share in zip(each[:rounds], grid.shares, strict=False):
        views.update({(block,): share for block in blocks})
    return views


class _OutOfEffortError(Exception):
    pass


class _Margins:
    """Of a batch of channels: the constellation's information less the rate, as far as known."""

    def __init__(self, link: Link, snr_db: float, rounds: int, effort: Effort) -> None:
        self._layout, self._views, self._M = layout_of(link), _views(link, rounds), link.streams
        self._gain, self.rate = gain_at(link, snr_db), link.rate_at(snr_db)
        self._uses = self._layout.basis.shape[2] * link.grid.blocks
        self.ceiling = self._views.total() * _codeword_bits(self._layout) / self._uses - self.rate
        # The most that one pair's estimate spreads.
        self.spread = _SPREAD * math.sqrt(self._layout.size) * math.hypot(*self._views.values())
        self.spread /= self._uses
        self.work_left, self._deadline = effort.work, time.monotonic() + effort.seconds
        # A pair's search keeps so many paths on each level of its tree.
        paths = min(2 ** _codeword_bits(self._layout), _PATHS)
        branches = paths * self._layout.size * len(self._layout.alphabet.points)
        self.pair_work = len(self._views) * branches * _BRANCH_WORK

    def start(self, channel: Array) -> None:
        self._channel, self.values, self.pairs = channel, np.zeros(len(channel)), 0

    def spend(self, work: float) -> None:
        self.work_left -= work
        if self.work_left < 0 or time.monotonic() > self._deadline:
            raise _OutOfEffortError

    def refine(self, close: Array, pairs: int, rng: np.random.Generator) -> float:
        """With more pairs for these channels. It gives the spread of one pair that they showed."""
        self.spend(len(close) * (pairs * self.pair_work + _FACTOR_WORK * len(self._views)))
        fresh = np.full(len(close), -self.rate)
        parts = np.array_split(np.arange(len(close)), -(-len(close) * pairs // _PAIRS_A_CALL))
        for (view, times), part in product(self._views.items(), parts):
            blocks, powers = zip(*view, strict=True)
            heard = self._channel[close[part, None], blocks]
            heard *= np.sqrt(self._gain * np.array(powers))[:, None, None]
            bits = information_of(self._layout, heard.reshape(len(part), -1, self._M), pairs, rng)
            fresh[part] += times * bits / self._uses
        changes, share = fresh - self.values[close], pairs / (self.pairs + pairs)
        self.values[close] += share * changes
        self.pairs += pairs
        return math.sqrt(np.square(changes).mean() * pairs * (1 - share))


def _in_outage(margins: _Margins, close: Array, slope: float, rng: np.random.Generator) -> Array:
    """`close` are the channels that carry the rate with Gaussian signals, and no others can."""
    failed = np.ones(len(margins.values), bool)
    # About how many bits the information gains with ln(snr), between its floor and its ceiling.
    growth = 0.7 * min(margins.rate, margins.ceiling)
    for step, pairs in enumerate((*_PAIRS, *[_MORE_PAIRS] * _MOST_STEPS), 1):
        if not len(close):
            break
        seen = margins.refine(close, pairs, rng)
        values = margins.values[close]
        failed[close] = values < 0
        # The spread falls away with the entropy that is left.
        spread = margins.spread * np.sqrt(np.clip(margins.ceiling - values, 0, 0.9) + 0.1)
        if step >= len(_PAIRS):
            if slope * seen / growth < _BLUR * math.sqrt(margins.pairs):
                break
            spread = seen if len(close) > 10 else spread
        close = close[np.abs(values) < _CLEAR * spread / math.sqrt(margins.pairs)]
    return failed


@lru_cache(maxsize=4096)
def constellation_outage(link: Link, snr_db: float, rounds: int, effort: Effort = FULL) -> Outage:
    """NaN for a codeword of too many bits, or if this effort does not reach it."""
    if link.grid.channel_count() > _MOST_MATRICES:
        return UNKNOWN
    margins, channels = _Margins(link, snr_db, rounds, effort), channel_of(link)
    if margins.ceiling <= 1e-12:
        return Outage(1, 0)
    drawing = 2 * draw_work(link, link.L) * link.has_sampler
    least = 2 * _GLANCE * (_PAIRS[0] * margins.pair_work + drawing)
    if (
        _codeword_bits(layout_of(link)) > _MOST_BITS
        or effort.work < least
        or link.grid.together > 1
    ):
        return UNKNOWN
    if math.isnan((gaussian := outage_of(link, snr_db, rounds, effort)).value):
        return UNKNOWN
    if not link.has_sampler and 0 < gaussian.value * _MOST_DRAWS < 10:  # too rare for plain draws
        return UNKNOWN
    proposal = coded_proposal(link, snr_db) if link.has_sampler else None
    # Outage is no steeper than its diversity, and has to fall far before it is as steep.
    depth, rng = -math.log(max(gaussian.value, 1e-300)), np.random.default_rng(0)
    slope = min(link.streams * link.N * link.grid.channel_count(rounds), 1 + 1.5 * depth)

    def batch(count: int) -> Array:
        """Two estimates: of the outage, and of its complement. None once the effort is spent."""
        try:
            margins.spend(count * drawing)
            channel = channels.draw(count, rng)
            weight = proposal.apply(rng, channel) if proposal else np.ones(count)
            carried = information(link, snr_db, channel)[:, rounds - 1] >= margins.rate
            margins.start(channel)
            failed = _in_outage(margins, np.flatnonzero(carried), slope, rng)
        except _OutOfEffortError:
            return np.zeros((2, 0))
        # Gaussian outage is known, so only what the constellation adds to it is sampled.
        return np.stack([gaussian.value + weight * (failed & carried), weight * ~failed])

    if not (glance := batch(_GLANCE)[0]).size:
        return UNKNOWN
    # The effort's end must not decide which draws count, so their number is set beforehand.
    spent = effort.work - margins.work_left if math.isfinite(effort.work) else 1
    most = min(_GLANCE * margins.work_left / max(spent, 1), _MOST_DRAWS)
    if most < _GLANCE:
        return UNKNOWN
    margins.work_left = math.inf
    if glance.mean() > 0.5:  # where outage is usual, weighted draws measure its complement better
        rest = until_precise(lambda count: batch(count)[1], _DRAWS, min(most, 2 * _DRAWS), FULL)
        return Outage(max(1 - rest.value, gaussian.value), rest.error).if_known()
    found = until_precise(lambda count: batch(count)[0], _DRAWS, most, FULL, _PRECISION)
    error = math.hypot(found.error, gaussian.error, 0.2 * _BLUR * found.value)
    return Outage(max(found.value, gaussian.value), error).if_known()
