"""The mixture that a coded link's channels are drawn from. docs/sampling.md explains it.

A code of hundreds of bits errs on bad channels and not on loud noise, so the noise stays true.
"""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint, standard_channels
from simulate.coded.signals import weak_signals
from simulate.engine.mixtures import PLAIN_SHARE, building, round_shares
from simulate.fading.draws import distinct_blocks, gain_at, link_fades
from simulate.fading.fades import Aim, FadeMixture
from simulate.fading.shrinking import Shrinking
from simulate.link import Link
from simulate.qam.codes.space_time import layout_of
from simulate.qam.sampler.draws import bounded_exp

# The shares of the frames that shrink each block in its own way, that are near outage or singular,
# that are true, and that shrink many blocks alike. The second row is for more than two blocks.
_FEW_BLOCKS, _MANY_BLOCKS = (0.45, 0.45, PLAIN_SHARE, 0), (0.15, 0.3, PLAIN_SHARE, 0.45)
# A high rate fails with some blocks weak and the others as they come. A block is shrunk with the
# first of these chances or, where many are shrunk alike, with any one of them.
_CHANGED = np.array([0.7, 1, 0.35])
# A code fails on channels up to these nats over outage, for each mode of the channel.
_GAPS = (0, 0.5, 1.1, 1.9, 3)


class _Along:
    """Tilts one block's channel by exp(-t |H D|^2), for a signal D and a strength t of a ladder.

    A *class* is a rank of D and a rung of the ladder.
    """

    def __init__(self, link: Link, snr_db: float) -> None:
        assert link.law
        self._law, (self._signals, shares, ranks) = link.law, weak_signals(link)
        # What is left of the SNR runs from far under one bit's worth to far over a symbol's.
        gain, needed = gain_at(link, snr_db), 2 ** min(link.rate_at(snr_db) / link.L, 1) - 1
        octaves = min(1.25, 4 / math.sqrt(link.M * link.N))  # more entries make a rung narrower
        lowest = min(math.log2(needed / (4 * link.N)), -1)
        left = 2.0 ** np.arange(lowest, math.log2(max(gain, 1)), octaves)
        ladder = np.where(left < 8 * layout_of(link).modulation.levels ** 2, 1, 0.15)
        self._strengths, self._shares = gain / left, np.outer(shares, ladder / ladder.sum())
        by_rank = (np.unique(ranks)[:, None] == ranks) * shares
        self._within = by_rank / by_rank.sum(axis=1, keepdims=True)
        self.classes = np.outer(by_rank.sum(axis=1), ladder / ladder.sum()).ravel()
        shrinking = Shrinking(link.law, self._signals)
        self._log_norms = np.stack([shrinking.log_mean(t) for t in self._strengths], axis=1)

    def _shrunk(self, signal: Array, rung: Array, rng: np.random.Generator) -> Array:
        white = standard_channels(rng, (len(signal), *self._law.mean.shape))
        return Shrinking(self._law, self._signals[signal]).channels(white, self._strengths[rung])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        picks = rng.choice(self._shares.size, count, p=self._shares.ravel())
        return self._shrunk(*np.divmod(picks, len(self._strengths)), rng)

    def draw_in(self, classes: Array, rng: np.random.Generator) -> Array:
        rank, rung = np.divmod(classes, len(self._strengths))
        sums = self._within.cumsum(axis=1)[rank]
        return self._shrunk((sums <= rng.random((len(rank), 1)) * sums[:, -1:]).sum(1), rung, rng)

    def densities(self, channel: Array) -> Array:
        """For ... x N x M channels and each class: the mean of exp(-t |H D|^2) / E of the same."""
        grams = (adjoint(channel) @ channel).reshape(*channel.shape[:-2], -1)
        energies = (grams @ self._signals.reshape(len(self._signals), -1).conj().T).real
        rungs = [
            np.exp((-t * energies - norms).clip(-50, 300)) @ self._within.T
            for t, norms in zip(self._strengths, self._log_norms.T, strict=True)
        ]
        return np.stack(rungs, axis=-1).reshape(*channel.shape[:-2], -1)


def _aims(link: Link, snr_db: float) -> list[Aim]:
    """For each round: channels near outage, and the nearly singular ones of linear detectors."""
    aims, modes, gain = [], min(link.M, link.N), gain_at(link, snr_db)
    for l, share in enumerate(round_shares(link.L), 1):
        blocks, level = distinct_blocks(link, l), link.rate_at(snr_db) * math.log(2) / l
        tops = [blocks * (level + modes * gap * min(level, 1)) for gap in _GAPS]
        strong = math.log1p(gain * link.M * link.N)
        for kept in range(1, modes):
            tops += [blocks * (kept * strong + level / modes + gap) for gap in _GAPS[::2]]
        aims += [
            Aim(share / len(tops), blocks, lambda total, top=top: (total < top) + 0.0)  # type: ignore[misc]
            for top in tops
        ]
    return aims


class CodedProposal:
    def __init__(self, link: Link, snr_db: float) -> None:
        self._along, self._blocks = _Along(link, snr_db), distinct_blocks(link)
        self._weak = FadeMixture(link_fades(link, snr_db), _aims(link, snr_db))
        self._changed = 1 if self._blocks == 1 else _CHANGED[0]
        self._shares = _MANY_BLOCKS if self._blocks > 2 else _FEW_BLOCKS
        self._round_shares = round_shares(link.L)
        self._met = np.array([distinct_blocks(link, l) for l in range(1, link.L + 1)])

    def _shrink_alike(self, frames: Array, channel: Array, rng: np.random.Generator) -> None:
        """Each frame picks a round, a class and a chance, for the blocks that the round has met."""
        count, classes = len(frames), self._along.classes
        met = rng.choice(self._met, (count, 1), p=self._round_shares)
        changed = rng.random((count, self._blocks)) < rng.choice(_CHANGED, (count, 1))
        rows, blocks = np.nonzero(changed & (np.arange(self._blocks) < met))
        picked = rng.choice(len(classes), count, p=classes)
        channel[frames[rows], blocks] = self._along.draw_in(picked[rows], rng)

    def _alike_density(self, each: Array) -> Array:
        """The mean, over those picks, of the product over blocks of 1 - chance + chance * each."""
        chances = _CHANGED[:, None, None, None]
        logs = np.log(1 - chances + chances * each).cumsum(axis=2)[:, :, self._met - 1]
        return bounded_exp(logs).mean(axis=0) @ self._along.classes @ self._round_shares

    def apply(self, rng: np.random.Generator, channel: Array) -> Array:
        """Turn true channels into draws from the mixture, and give their weights."""
        count = len(channel)
        picks = rng.choice(len(self._shares), count, p=self._shares)
        along = (picks == 0)[:, None] & (rng.random((count, self._blocks)) < self._changed)
        channel[along] = self._along.draw(int(along.sum()), rng)
        if weak := int((picks == 1).sum()):
            channel[picks == 1] = self._weak.fades.true(self._weak.draw(weak, self._blocks, rng)[0])
        if (picks == 3).any():
            self._shrink_alike(np.flatnonzero(picks == 3), channel, rng)
        each = self._along.densities(channel)
        apart = np.log(1 - self._changed + self._changed * each @ self._along.classes).sum(axis=1)
        densities = [bounded_exp(apart), self._weak.density(channel), np.ones(count)]
        densities.append(self._alike_density(each) if self._shares[3] else np.zeros(count))
        return 1 / np.dot(self._shares, densities)


def coded_proposal(link: Link, snr_db: float) -> CodedProposal:
    with building:
        return _build(link, snr_db)


_build = lru_cache(maxsize=4)(CodedProposal)
