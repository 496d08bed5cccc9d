"""Weak channels of any Gaussian law.

Two families of laws, each with a known density, make a channel weak:

- One shrinks all of H, by a Gaussian tilt that is strongest where the channel is weakest.
- The other tilts each column in turn by (1 + u)^-z, where ln(1 + u) is the information that it adds
  to the columns before it. That makes H nearly singular. The tilt is a mixture of exp(-t u).

A pilot run, which depends on no seed of the user's, fits a mixture of them to any aim.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint
from simulate._kernels.halting import end_if_halted
from simulate.fading._fades import Fader, mixture_density
from simulate.fading.information import InformationTable
from simulate.fading.mixtures import defensive, refitted
from simulate.fading.shrinking import Shrinking

_MOST_SHRINKINGS, _MOST_POWERS = 48, 16
_PILOT_DRAWS, _FITS = 100, 25
# Each block keeps this chance of any member, the true law included.
_SPREAD = 0.02


def _shrinking_strengths(law: GaussianLaw, gain: float, least: float) -> Array:
    """From 0 to well past `least` nats, in steps that move the law by about its own width."""
    powers, axes = law.receive_modes
    others, turn = np.linalg.eigh(law.transmit)
    variances = np.outer(powers, np.maximum(others, 0)).ravel()
    means = np.square(np.abs(adjoint(axes) @ law.mean @ turn)).ravel()
    if not variances.any():
        return np.zeros(1)
    weakest = variances[variances > 1e-9 * variances.max()].min()
    top = 4 * gain * len(variances) / min(least, 1) + 4 * math.sqrt(gain / min(least, 1)) / weakest
    strengths = np.geomspace(1e-3, max(top, 10), 400)
    loads = np.outer(strengths, variances)
    speeds = (loads / (1 + loads)) ** 2 + 2 * loads * np.outer(strengths, means) / (1 + loads) ** 3
    lengths = np.cumsum(np.sqrt(speeds.sum(axis=1))) * math.log(strengths[1] / strengths[0])
    count = min(math.ceil(lengths[-1]) + 1, _MOST_SHRINKINGS)
    return np.append(0, np.interp(np.linspace(0, lengths[-1], count)[1:], lengths, strengths))


class Fades:
    """The tables of the kernel's `Fader`, and the pilot run. `least` nats is the deepest fade."""

    def __init__(self, law: GaussianLaw, gain: float, least: float) -> None:
        self._transposed = law.mean.shape[1] > law.mean.shape[0]
        law = law.transposed() if self._transposed else law
        powers, self._axes = law.receive_modes
        self._is_turned = not np.array_equal(self._axes, np.eye(len(powers)))
        self.gain, self.mixing, self.spreads = gain, law.mixing, np.sqrt(powers)
        self.mean, self.least = adjoint(self._axes) @ law.mean, least
        self._set_shrinkings(law, _shrinking_strengths(law, gain, least))
        self._set_columns(*law.mean.shape)
        self.members = len(self.forms) + len(self.shares)
        parts = np.repeat(np.arange(self.members), _PILOT_DRAWS)
        _, self._nats, logs = self.draw(parts, np.random.default_rng(0))
        peak = logs.max(axis=1)
        self._ratios = np.exp(logs - peak[:, None])
        self._weights = np.exp(-peak) / self._ratios.mean(axis=1)
        self.table = InformationTable(self._nats, self._weights)

    def _set_shrinkings(self, law: GaussianLaw, strengths: Array) -> None:
        """The information's gradient, at the mean of H^H H under the tilt, gives its shape."""
        length, count = law.mean.shape
        signal = np.broadcast_to(np.eye(count, dtype=complex), (len(strengths), count, count))
        probes = np.eye(count + 1, count, dtype=complex)[:, None, None].repeat(length, axis=2)
        for _ in range(12):
            self.forms = strengths[:, None, None] * signal @ adjoint(signal)
            shrinking = Shrinking(law, signal)
            *moved, self.centres = adjoint(self._axes) @ shrinking.channels(probes, strengths)
            self.factors = np.stack([shifted - self.centres for shifted in moved], axis=2)
            rows = np.hstack([self.centres, self.factors.reshape(len(strengths), -1, count)])
            values, axes = np.linalg.eigh(adjoint(rows) @ rows)
            loads = 1 + self.gain * np.maximum(values, 0)
            signal = axes * np.sqrt(loads[:, -1:] / loads)[:, None]
        self.centres, self.factors = map(np.ascontiguousarray, (self.centres, self.factors))
        self.log_norms = shrinking.log_mean(strengths)

    def _set_columns(self, length: int, count: int) -> None:
        """The eigenvalues collapse one by one, at z = N - M + 1, N - M + 3 and so on."""
        low, high = length - count + 0.5, length + count
        powers = np.linspace(low, high, min(int(2 * (high - low)) + 1, _MOST_POWERS))
        # Later columns grow to fill what an earlier one leaves, which takes 1 from its z for each.
        each = np.maximum(powers[:, None] - np.arange(count)[::-1], 1e-9)[:, :, None]
        strongest = 3 * high + 6
        octaves = math.log2(strongest * 20 * (1 + self.gain * length * count))
        strengths = strongest * 2.0 ** -np.arange(4 * math.ceil(octaves / 4 + 0.25) - 1)[::-1]
        logs = each * np.log(strengths) - strengths
        rest = each * math.log(strengths[0] / math.sqrt(2)) - np.log(each * math.log(2))
        self.strengths = np.append(0, strengths)
        self.shares = np.maximum(special.softmax(np.dstack([rest, logs]), axis=2), 1e-250)

    def draw(self, parts: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """A channel from each of these members, its nats, and its `log_ratios`."""
        end_if_halted()
        channel = np.empty((len(parts), *self.mean.shape), complex)
        nats, logs = Fader(self).run(channel, parts, int(rng.integers(2**63)))
        channel = self._axes @ channel if self._is_turned else channel
        return np.ascontiguousarray(channel.mT if self._transposed else channel), nats, logs

    def log_ratios(self, channel: Array) -> Array:
        """ln of each member's density over the true one, for ... x N x M channels."""
        end_if_halted()
        turned = channel.mT if self._transposed else channel
        turned = adjoint(self._axes) @ turned if self._is_turned else turned
        flat = np.ascontiguousarray(turned).reshape(-1, *self.mean.shape)
        logs = Fader(self).run(flat, np.full(len(flat), -1), 0)[1]
        return logs.reshape(*channel.shape[:-2], self.members)

    def fitted(self, aims: Sequence["Aim"]) -> Array:
        """For each aim, the mixture of members that is nearest to one block's law under it."""
        table, targets = self.table, []
        for aim in aims:
            end_if_halted()
            rest = table.masses(aim.blocks - 1)
            worth = np.correlate(aim.worth(table.grid(aim.blocks)), rest / rest.max(), "valid")
            target = self._weights * np.interp(self._nats, table.grid(1), worth)
            targets.append(target / target.sum() if target.sum() > 1e-300 else 0 * target)
        goals = np.transpose(targets)
        shares = np.full((self.members, len(aims)), 1 / self.members)
        for _ in range(_FITS):
            shares = refitted(shares, self._ratios, goals) + 1e-9
        return defensive(shares, _SPREAD)


@lru_cache(maxsize=48)
def fades_of(law: GaussianLaw, gain: float, least: float) -> Fades:
    return Fades(law, gain, least)


class Aim(NamedTuple):
    share: float
    blocks: int  # the first so many are made weak
    worth: Callable[[Array], Array]  # of their summed nats: the factor on the true density


class FadeMixture:
    """Draws channels for a mixture of aims. What is left of the shares goes to the true law."""

    def __init__(self, fades: Fades, aims: Sequence[Aim]) -> None:
        self.fades, members = fades, fades.fitted(aims)
        self._blocks = np.array([aim.blocks for aim in aims] + [0])
        shares = np.array([aim.share for aim in aims], float)
        self._shares = np.append(shares, max(1 - shares.sum(), 1e-260))  # so no density is 0
        # One search in all the running sums together picks a member for any aim.
        self._steps = (members.cumsum(axis=0) + np.arange(len(aims))).T.ravel()
        # For the kernel. Aims at one block add up to one mixture, and the true law meets no block.
        single, several = self._blocks[:-1] == 1, self._blocks[:-1] > 1
        first = members[:, single] @ shares[single] + 1e-300
        spare = 4 - (1 + several.sum()) % 4
        columns = np.column_stack([first, members[:, several], np.ones((fades.members, spare))])
        self._aims = (
            np.ascontiguousarray(columns),
            np.pad([1, *self._blocks[:-1][several]], (0, spare)),
            np.pad([1, *shares[several], self._shares[-1]], (0, spare - 1)),
        )

    def _sample(
        self, count: int, blocks: int, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        aims = rng.choice(len(self._shares), count, p=self._shares / self._shares.sum())[:, None]
        places = np.searchsorted(self._steps, aims + rng.random((count, blocks)))
        parts = np.where(np.arange(blocks) < self._blocks[aims], places % self.fades.members, 0)
        drawn = self.fades.draw(parts.ravel(), rng)
        channel, nats, logs = (each.reshape(count, blocks, *each.shape[1:]) for each in drawn)
        return channel, nats, logs

    def channels(self, count: int, blocks: int, rng: np.random.Generator) -> Array:
        """count x blocks x N x M."""
        return self._sample(count, blocks, rng)[0]

    def draw(self, count: int, blocks: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """The same channels, each block's nats, and the mixture's density."""
        channel, nats, logs = self._sample(count, blocks, rng)
        return channel, nats, self.density_of(logs)

    def density(self, channel: Array) -> Array:
        """The mixture's density over the true law's."""
        return self.density_of(self.fades.log_ratios(channel))

    def density_of(self, log_ratios: Array) -> Array:
        return mixture_density(log_ratios, *self._aims)
