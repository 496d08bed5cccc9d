"""The mixture that a coded link's channels are drawn from. docs/reference/sampling.md explains it.

A code of hundreds of bits errs on bad channels and not on loud noise, so the noise stays true.
"""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint, standard_channels
from simulate.coded.signals import weak_signals
from simulate.coded.through_arrays import versions_of
from simulate.fading.drift import stacked_law
from simulate.fading.fades import Aim
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import gain_at
from simulate.fading.mixtures import PLAIN_SHARE, Mixture, bounded_exp, building, round_shares
from simulate.fading.shrinking import Shrinking
from simulate.fading.weak import below, weak_channels
from simulate.link import Link
from simulate.link.part import is_built_in
from simulate.qam.layout import layout_of

# The shares of the frames that shrink each block `apart`, that are `weak` (near outage or
# singular), that shrink many blocks `alike` or the rounds `stacked`, and that are true (None).
_FEW_BLOCKS = {"apart": 0.45, "weak": 0.45, None: PLAIN_SHARE}
_MANY_BLOCKS = {"apart": 0.15, "weak": 0.3, None: PLAIN_SHARE, "alike": 0.45}
_DRIFTING = {"apart": 0.1, "weak": 0.3, None: PLAIN_SHARE, "alike": 0.2, "stacked": 0.3}
# A high rate fails with some blocks weak and the others as they come. A block is shrunk with the
# first of these chances or, where many are shrunk alike, with any one of them.
_CHANGED = np.array([0.7, 1, 0.35])
# A code fails on channels up to these nats over outage, for each mode of the channel.
_GAPS = (0, 0.5, 1.1, 1.9, 3)
_LEAST_AIMED_BITS = 100


def aims_at_all_errors(link: Link) -> bool:
    """A long LDPC code over one small Rayleigh channel has few ways to fail, all listed.

    A singular channel may leave one of two streams. Under rate 1/2 the code then fails now and
    then, by its noise, and the mixture would seldom see that.
    """
    assert link.fec
    k, draws = link.fec.sizes[0], link.grid.channel_count()
    is_small = link.M * link.N * draws <= 4 and (link.M == 1 or (link.M == 2 and draws == 1))
    is_long = is_built_in(type(link.fec)) and k >= _LEAST_AIMED_BITS
    is_rayleigh = link.law and not link.law.mean.any()
    if not (is_small and is_long and is_rayleigh):
        return False
    return link.M == 1 or layout_of(link).is_orthogonal(1) or 2 * k >= len(versions_of(link)[0])


class DirectionalChannelTilt:
    """Tilts one block's channel by exp(-t |H D|^2), for a signal D and a strength t of a ladder.

    A *class* is a rank of D and a rung of the ladder.
    """

    def __init__(self, link: Link, snr_db: float, law: GaussianLaw) -> None:
        self._law, (self._signals, shares, ranks) = law, weak_signals(link)
        # What is left of the SNR runs from far under one bit's worth to far over a symbol's.
        gain, needed = gain_at(link, snr_db), 2 ** min(link.rate_at(snr_db) / link.L, 1) - 1
        octaves = min(1.25, 4 / math.sqrt(law.mean.size))  # more entries make a rung narrower
        lowest = min(math.log2(needed / (4 * len(law.mean))), -1)
        left = 2.0 ** np.arange(lowest, math.log2(max(gain, 1)), octaves)
        ladder = np.where(left < 8 * layout_of(link).modulation.levels ** 2, 1, 0.15)
        self._strengths, self._shares = gain / left, np.outer(shares, ladder / ladder.sum())
        by_rank = (np.unique(ranks)[:, None] == ranks) * shares
        self._within = by_rank / by_rank.sum(axis=1, keepdims=True)
        self.classes = np.outer(by_rank.sum(axis=1), ladder / ladder.sum()).ravel()
        self._shrinking = Shrinking(law, self._signals)
        self._log_norms = np.stack([self._shrinking.log_mean(t) for t in self._strengths], axis=1)

    def _shrunk(self, signal: Array, rung: Array, rng: np.random.Generator) -> Array:
        white = standard_channels(rng, (len(signal), *self._law.mean.shape))
        return self._shrinking.take(signal).channels(white, self._strengths[rung])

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
        blocks, level = link.grid.channel_count(l), link.rate_at(snr_db) * math.log(2) / l
        tops = [blocks * (level + modes * gap * min(level, 1)) for gap in _GAPS]
        strong = math.log1p(gain * link.M * link.N)
        for kept in range(1, modes):
            tops += [blocks * (kept * strong + level / modes + gap) for gap in _GAPS[::2]]
        aims += [below(top, share / len(tops), blocks) for top in tops]
    return aims


class CodedProposal:
    def __init__(self, link: Link, snr_db: float) -> None:
        assert link.law
        self._law = link.law
        self._drift = channel_of(link).drift
        self._blocks = link.grid.channel_count()
        self._along = DirectionalChannelTilt(link, snr_db, link.law)
        self._weak = weak_channels(link, snr_db, _aims(link, snr_db))
        self._changed = 1 if self._blocks == 1 else _CHANGED[0]
        shares = _MANY_BLOCKS if self._blocks > 2 else _FEW_BLOCKS
        self._round_shares = round_shares(link.L)
        self._met = np.array([link.grid.channel_count(l) for l in range(1, link.L + 1)])
        # Rounds that drift little fail along one signal, so they are also shrunk as one stack.
        self._stacks: dict[int, DirectionalChannelTilt] = {}
        if self._drift.rho:
            for rounds in np.unique(self._met // link.blocks).tolist():
                law = stacked_law(link.law, self._drift, rounds)
                self._stacks[rounds] = DirectionalChannelTilt(link, snr_db, law)
            shares = _DRIFTING
        self._mixture = Mixture((share, way) for way, share in shares.items())

    def _shrink_stacks(self, frames: Array, channel: Array, rng: np.random.Generator) -> None:
        picks = rng.choice(list(self._stacks), len(frames))
        for rounds, along in self._stacks.items():
            some, stride = frames[picks == rounds], self._met[0]
            drawn = along.draw(len(some) * stride, rng)
            drawn = drawn.reshape(len(some), stride, *drawn.shape[1:])
            channel[some, : rounds * stride] = np.hstack(np.split(drawn, rounds, axis=2))

    def _stacks_density(self, channel: Array) -> Array:
        logs = []
        for rounds, along in self._stacks.items():
            stacked = np.concatenate(np.split(channel[:, : rounds * self._met[0]], rounds, 1), 2)
            logs.append(np.log(along.densities(stacked) @ along.classes).sum(axis=1))
        return bounded_exp(np.array(logs)).mean(axis=0)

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
        count, before = len(channel), channel.copy()
        picks = self._mixture.picks(count, rng)
        changed = rng.random((count, self._blocks)) < self._changed
        for way, frames in picks:
            if way == "apart":
                rows, blocks = np.nonzero(changed[frames])
                channel[frames[rows], blocks] = self._along.draw(len(rows), rng)
            elif way == "weak":
                channel[frames] = self._weak.channels(len(frames), self._blocks, rng)
            else:
                (self._shrink_alike if way == "alike" else self._shrink_stacks)(
                    frames, channel, rng
                )
        self._drift.relink(channel, before, (channel != before).any(axis=(2, 3)))
        return 1 / self._density(channel)

    def _density(self, channel: Array) -> Array:
        each = self._along.densities(channel)
        # A block that is shrunk alone does not follow the one before it.
        each *= np.exp(-self._drift.log_ratios(self._law, channel).clip(-300, 300))[..., None]
        apart = np.log(1 - self._changed + self._changed * each @ self._along.classes).sum(axis=1)
        ratios = {
            "apart": lambda: bounded_exp(apart),
            "weak": lambda: self._weak.density(channel),
            "alike": lambda: self._alike_density(each),
            "stacked": lambda: self._stacks_density(channel),
        }
        return self._mixture.density(lambda way: ratios[way]())


def coded_proposal(link: Link, snr_db: float) -> CodedProposal:
    with building:
        return _build(link, snr_db)


_build = lru_cache(maxsize=8)(CodedProposal)
