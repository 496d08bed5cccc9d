"""The aim at one rival codeword."""

import math
from typing import Protocol

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.fading.mixtures import bounded_exp
from simulate.fading.rivals import TILT_SHARES, TILTS, Rivals
from simulate.qam.layout import Layout
from simulate.qam.sampler.draws import Draws, distinct_rows, energy


class Steps(Protocol):
    """A law of the step from the codeword sent to a rival."""

    inside: bool  # whether the rival is a codeword, and not any point of the symbols' lattice

    def draw(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        """A step for each of these frames, or 0. It may draw their symbols anew."""

    def chances(self, sent: Array, steps: Array) -> Array:
        """The probability of these symbols and steps, over the true one of the symbols."""


class Pairs:
    """Picks a rival, and tilts the channel and the noise by a power of its likelihood ratio.

    A frame counts only if that rival turns out to be the closest. So the density at any frame needs
    its closest rival alone, however many there are.
    """

    def __init__(
        self, layout: Layout, law: GaussianLaw, gain: float, rounds: int, steps: Steps
    ) -> None:
        self._layout, self._law, self._gain, self._steps = layout, law, gain, steps
        self.rounds, self.inside = rounds, steps.inside

    def change(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        """Draw these frames anew, and give their steps."""
        steps, channel = self._steps.draw(draws, frames, rng), draws.channel[frames]
        rivals = Rivals(self._layout, self._law, self.rounds, steps)
        draws.noise[frames, : self.rounds] += rivals.aim(channel, self._gain, rng)
        draws.channel[frames] = channel
        return steps

    def density(self, draws: Draws, closest: Array) -> Array:
        """The density over the true one, for frames whose closest rivals are these steps.

        In the terms of `fading.rivals`, over the tilts t, it is

            chance(step) * sum of share_t ratio^t / E exp(-g t (1 - t) |H D|^2).
        """
        density, frames = np.zeros(len(closest)), np.flatnonzero(closest.any(axis=1))
        if not len(frames):
            return density
        shift = math.sqrt(self._gain) * self._layout.received(
            draws.channel[frames], closest[frames], self.rounds
        )
        noise = draws.noise[frames, : self.rounds]
        ratio = energy(noise) - energy(noise - shift)
        steps, places = distinct_rows(closest[frames])
        means = Rivals(self._layout, self._law, self.rounds, steps).log_norms(self._gain)
        logs = special.logsumexp(np.outer(TILTS, ratio) - means[:, places], 0, TILT_SHARES[:, None])
        density[frames] = self._steps.chances(draws.sent[frames], closest[frames]) * bounded_exp(
            logs
        )
        return density
