"""The front end: from a frame's true channels to what the receiver works with.

That is a channel which it believes, and noise which it takes as white, of variance 1.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.comb import CombEstimator
from simulate.fading.estimation import Estimator
from simulate.fading.information import nats_of, stacked_nats
from simulate.link import Link
from simulate.link.absent import Absent


def gain_at(link: Link, snr_db: float) -> float:
    """g in y = sqrt(g) H x + noise, for a signal of mean energy 1 on each antenna or layer."""
    return 10 ** (snr_db / 10) / link.streams


def information(
    link: Link, snr_db: float, channel: Array, loudness: Array | None = None, width: int = 0
) -> Array:
    """After each round, in bits per channel use of round 1: frames x L.

    It is the sum over the rounds of T_l / T_1 times their blocks' mean log det(I + g p_l H^H H).
    Under Chase combining the copies are the rows of one channel. `loudness` is the power of each
    frame's noise in each round, if that is not 1. With a `width`, each round has only so many
    blocks, and the last rounds may be missing.
    """
    grid, gain = link.grid, gain_at(link, snr_db)
    blocks = np.array(grid.channels)
    if width:
        blocks = blocks[:, :1] // grid.blocks * width + np.arange(width)
        blocks = blocks[np.logical_and.accumulate(blocks[:, 0] < channel.shape[1])]
    if link.round_power or loudness is not None:
        powers = np.divide(grid.powers[: len(blocks)], 1 if loudness is None else loudness)
        channel = channel[:, blocks] * np.sqrt(powers)[..., None, None, None]
        channel = channel.reshape(len(channel), -1, link.N, link.streams)
        blocks = np.arange(blocks.size).reshape(blocks.shape)
    if grid.repeats:
        nats = stacked_nats(channel[:, blocks.T], gain).sum(axis=1)
    else:
        nats = (nats_of(channel, gain)[:, blocks].sum(axis=2) * grid.shares[: len(blocks)]).cumsum(
            axis=1
        )
    return np.ascontiguousarray(nats / (blocks.shape[1] * math.log(2)))


class FrontEnd:
    """That of a receiver which knows the channel."""

    def __init__(self, link: Link, snr_db: float) -> None:
        self.effective_snr_db = snr_db  # at which a known channel is about as good
        self.noise = np.ones((link.L, 1))  # that the receiver assumes, for rounds x (1 or blocks)
        self.inputs = 0  # the white ones of its own randomness

    def on(self, blocks: Array | None) -> Callable[[Array, Array], Array]:
        """What it believes of frames x the first rounds x these blocks, given its white inputs."""
        return lambda channel, white: channel

    def receive(
        self, channel: Array, noise: Array, randomness: np.random.Generator | Array
    ) -> tuple[Array, Array | None]:
        """The channel that the receiver believes, and the true one less that, if they differ.

        Both are scaled as the noise is, in place, to the variance 1.
        """
        return channel, None

    def effective_guard_depth(self, depth: float) -> float:
        """The guard that would pass as few wrong answers on the known link."""
        return depth

    def guard_for(self, effective: float) -> float:
        """The inverse of that."""
        return effective


def _can_draw(link: Link) -> bool:
    """A file that is opened without the user's functions needs only the effective SNR, roughly."""
    return not (isinstance(link.fading, Absent) or (link.precoder and link.precoder.is_absent))


class EstimatingFrontEnd(FrontEnd):
    """Each round has estimates of its own, from pilots at its own power."""

    def __init__(self, link: Link, snr_db: float) -> None:
        kind = CombEstimator if link.pilots and link.is_wideband and _can_draw(link) else Estimator
        each = {p: kind(link, snr_db + 10 * math.log10(p)) for p in {1, *link.grid.powers}}
        self._link, self._estimator = link, each[1]
        self._rounds = [each[power] for power in link.grid.powers]
        self.effective_snr_db = self._estimator.effective_snr_db
        self.noise = np.array([estimator.noise for estimator in self._rounds])
        self.inputs = sum(estimator.inputs for estimator in self._rounds)

    def on(self, blocks: Array | None) -> Callable[[Array, Array], Array]:
        if not self._link.round_power:
            estimate, each = self._estimator.on(blocks), self._estimator.inputs
            return lambda channel, white: estimate(channel, white[:, : channel.shape[1] * each])
        rounds = [estimator.on(blocks) for estimator in self._rounds]
        ends = np.cumsum([estimator.inputs for estimator in self._rounds])

        def estimate_each(channel: Array, white: Array) -> Array:
            parts = zip(rounds, channel.swapaxes(0, 1), np.hsplit(white, ends), strict=False)
            return np.stack([estimate(H, z) for estimate, H, z in parts], axis=1)

        return estimate_each

    def receive(
        self, channel: Array, noise: Array, randomness: np.random.Generator | Array
    ) -> tuple[Array, Array]:
        link = self._link
        channel = channel.take(np.ravel(link.perfect.grid.channels), axis=1)
        if isinstance(randomness, np.ndarray):
            by_round = channel.reshape(len(channel), link.L, -1, *channel.shape[2:])
            estimate = self.on(None)(by_round, randomness).reshape(channel.shape)
        elif link.round_power:
            rounds = zip(self._rounds, np.hsplit(channel, link.L), strict=True)
            estimate = np.hstack([estimator.estimates(x, randomness) for estimator, x in rounds])
        else:
            estimate = self._estimator.estimates(channel, randomness)
        error, scales = np.subtract(channel, estimate, out=channel), self.noise[..., None] ** -0.5
        for array in (estimate.view(float), error.view(float)):
            by_block = array.reshape(len(array), *self.noise.shape, -1)
            by_block *= scales
        noise *= self._scales_of_uses
        return estimate, error

    @cached_property
    def _scales_of_uses(self) -> Array:
        """Rounds x uses x 2N."""
        scales, grid = self.noise**-0.5, self._link.grid
        each = np.broadcast_to(scales, (len(scales), grid.blocks)).ravel()
        return each[np.array(grid.use_channels)][..., None].repeat(2 * self._link.N, axis=2)

    def effective_guard_depth(self, depth: float) -> float:
        return self._estimator.effective_guard_depth(depth) if depth > 0 else depth

    def guard_for(self, effective: float) -> float:
        return self._estimator.guard_for(effective)


@lru_cache(maxsize=64)
def front_end_of(link: Link, snr_db: float) -> FrontEnd:
    return (EstimatingFrontEnd if link.estimates else FrontEnd)(link, snr_db)


def as_if_known(link: Link, snr_db: float) -> tuple[Link, float]:
    """The link with a known channel, and its SNR, that stands in for aims and forecasts."""
    known = link.perfect
    if link.r and link.estimates:
        known = replace(known, rate=link.rate_at(snr_db), r=None)
    return known, front_end_of(link, snr_db).effective_snr_db
