"""The mixture that a coded link's channels are drawn from. docs/sampling.md explains it.

A code of hundreds of bits errs on bad channels and not on loud noise, so the noise stays true.
"""

import itertools
import math
from functools import lru_cache

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.engine.mixtures import PLAIN_SHARE, building, round_shares
from simulate.fading.draws import distinct_blocks, gain_at, link_fades
from simulate.fading.fades import Aim, FadeMixture
from simulate.fading.shrinking import Shrinking
from simulate.link import Link
from simulate.qam.codes.space_time import layout_of

# The share of the frames that shrink each block along a signal of its own.
_ALONG_SHARE = 0.45
_MOST_DIRECTIONS = 200
# A code fails on channels up to these nats over outage, for each mode of the channel.
_GAPS = (0, 0.5, 1.1, 1.9, 3)


def _directions(levels: int, width: int) -> tuple[Array, Array]:
    """The differences of two pairs of symbols, up to a factor, and the least energy of each."""
    steps = range(-min(levels - 1, 3), min(levels - 1, 3) + 1)
    symbols = [complex(*parts) for parts in itertools.product(steps, repeat=width)]
    found: dict[complex, tuple[complex, complex]] = {}
    for a, b in sorted(itertools.product(symbols, repeat=2), key=np.linalg.norm)[1:]:
        found.setdefault(complex(np.round(b / a, 9)) if a else math.inf, (a, b))
    vectors = np.array(list(found.values())[:_MOST_DIRECTIONS])
    return vectors, np.square(np.abs(vectors)).sum(axis=1)


class _Along:
    """Tilts one block's channel by exp(-t |H D|^2), for a signal D and a strength t of a ladder.

    D is the identity, or the difference of two symbol vectors, which then look alike.
    """

    def __init__(self, link: Link, snr_db: float) -> None:
        assert link.law
        modulation, self._law = layout_of(link).modulation, link.law
        signals, shares = np.eye(link.M, dtype=complex)[None], np.ones(1)
        if link.M > 1:
            vectors, energies = _directions(*modulation)
            columns = np.stack([vectors / np.sqrt(energies)[:, None], 0 * vectors], axis=2)
            signals = np.concatenate([signals, columns])
            shares = np.append(0.25, 0.75 * special.softmax(-2 * np.log(energies)))
        # What is left of the SNR runs from far under one bit's worth to far over a symbol's.
        gain, needed = gain_at(link, snr_db), 2 ** min(link.rate_at(snr_db) / link.L, 1) - 1
        left = 2.0 ** np.arange(math.log2(needed / (4 * link.N)), math.log2(max(gain, 1)), 1.25)
        strengths = gain / left
        ladder = np.where(left < 8 * modulation.levels**2, 1, 0.15)
        self._signals, self._strengths = signals, strengths
        self._shares = np.outer(shares, ladder / ladder.sum())
        shrinking = Shrinking(link.law, signals)
        self._log_norms = np.stack([shrinking.log_mean(t) for t in strengths], axis=1)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        picks = rng.choice(self._shares.size, count, p=self._shares.ravel())
        signal, strength = np.unravel_index(picks, self._shares.shape)
        white = standard_channels(rng, (count, *self._law.mean.shape))
        return Shrinking(self._law, self._signals[signal]).channels(
            white, self._strengths[strength]
        )

    def density(self, channel: Array) -> Array:
        """The sum of share * exp(-t |H D|^2) / E exp(-t |H D|^2), for count x N x M channels."""
        energies = np.square(np.abs(np.tensordot(channel, self._signals, (2, 1)))).sum(axis=(1, 3))
        logs = -energies[:, :, None] * self._strengths - self._log_norms
        # Two blocks' factors of e^300 still have a finite product.
        return np.tensordot(np.exp(logs.clip(-50, 300, out=logs), out=logs), self._shares)


def _aims(link: Link, snr_db: float) -> list[Aim]:
    """For each round: channels near outage, and the nearly singular ones of linear detectors."""
    aims, modes, gain = [], min(link.M, link.N), gain_at(link, snr_db)
    for l, share in enumerate(round_shares(link.L), 1):
        blocks, level = distinct_blocks(link, l), link.rate_at(snr_db) * math.log(2) / l
        tops = [blocks * (level + modes * gap * min(level, 1)) for gap in _GAPS]
        if modes > 1:
            strong = math.log1p(gain * link.M * link.N)
            tops += [blocks * (strong + level / modes + gap) for gap in _GAPS[::2]]
        aims += [
            Aim(share / len(tops), blocks, lambda total, top=top: (total < top) + 0.0)  # type: ignore[misc]
            for top in tops
        ]
    return aims


class CodedProposal:
    def __init__(self, link: Link, snr_db: float) -> None:
        self._along, self._blocks = _Along(link, snr_db), distinct_blocks(link)
        self._weak = FadeMixture(link_fades(link, snr_db), _aims(link, snr_db))
        # A high rate fails with one block weak and the other as it comes.
        self._changed = 1 if self._blocks == 1 else 0.7
        self._shares = [_ALONG_SHARE, 1 - _ALONG_SHARE - PLAIN_SHARE, PLAIN_SHARE]

    def apply(self, rng: np.random.Generator, channel: Array) -> Array:
        """Turn true channels into draws from the mixture, and give their weights."""
        count = len(channel)
        picks = rng.choice(len(self._shares), count, p=self._shares)
        along = (picks == 0)[:, None] & (rng.random((count, self._blocks)) < self._changed)
        channel[along] = self._along.draw(int(along.sum()), rng)
        if weak := int((picks == 1).sum()):
            channel[picks == 1] = self._weak.fades.true(self._weak.draw(weak, self._blocks, rng)[0])
        each = self._along.density(channel.reshape(-1, *channel.shape[2:])).reshape(count, -1)
        along_density = (1 - self._changed + self._changed * each).prod(axis=1)
        return 1 / np.dot(
            self._shares, [along_density, self._weak.density(channel), np.ones(count)]
        )


def coded_proposal(link: Link, snr_db: float) -> CodedProposal:
    with building:
        return _build(link, snr_db)


_build = lru_cache(maxsize=4)(CodedProposal)
