"""The aim at one rival codeword."""

import math

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.fading.rivals import TILT_SHARES, TILTS, Rivals
from simulate.qam.layout import Layout
from simulate.qam.patterns import PatternLaw, log_room
from simulate.qam.sampler.draws import Draws, bounded_exp, energy


class Pairs:
    """Picks a rival, and tilts the channel and the noise by a power of its likelihood ratio.

    A frame counts only if that rival turns out to be the closest. So the density at any frame needs
    its closest rival alone, however many there are.
    """

    def __init__(
        self,
        layout: Layout,
        law: GaussianLaw,
        gain: float,
        rounds: int,
        inside: bool,
        patterns: list[tuple[float, PatternLaw]],
    ) -> None:
        self._layout, self._law, self._gain, self._patterns = layout, law, gain, patterns
        self.rounds, self.inside = rounds, inside
        self._shares = np.array([share for share, _ in patterns]) / sum(s for s, _ in patterns)

    def change(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        """Draw these frames anew, and give their steps: 0 where no codeword has the one drawn."""
        count, levels = len(frames), self._layout.modulation.levels
        counts = zip(self._patterns, rng.multinomial(count, self._shares), strict=True)
        steps = rng.permutation(np.vstack([law.draw(part, rng) for (_, law), part in counts]))
        if self.inside:
            steps[(np.abs(steps) >= levels).any(axis=1)] = 0
            draws.sent[frames] = rng.integers(np.maximum(-steps, 0), levels - np.maximum(steps, 0))
        channel = draws.channel[frames]
        rivals = Rivals(self._layout, self._law, self.rounds, steps)
        draws.noise[frames, : self.rounds] += rivals.aim(channel, self._gain, rng)
        draws.channel[frames] = channel
        return steps

    def density(self, draws: Draws, closest: Array) -> Array:
        """The density over the true one, for frames whose closest rivals are these steps.

        In the terms of `fading.rivals`, over the tilts t, it is

            P(step) * sum of share_t ratio^t / E exp(-g t (1 - t) |H D|^2).

        Inside the constellation it is divided by the share of codewords that have that step.
        """
        density, frames = np.zeros(len(closest)), np.flatnonzero(closest.any(axis=1))
        if not len(frames):
            return density
        shift = math.sqrt(self._gain) * self._layout.received(
            draws.channel[frames], closest[frames], self.rounds
        )
        noise = draws.noise[frames, : self.rounds]
        ratio = energy(noise) - energy(noise - shift)
        # Most patterns come many times in a batch.
        rows = np.ascontiguousarray(closest[frames] + 0.0)
        _, first, places = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), True, True)
        steps = rows[first]
        means = Rivals(self._layout, self._law, self.rounds, steps).log_norms(self._gain)
        if self.inside:
            means += log_room(steps, self._layout.modulation.levels)
        chances = self._shares @ [law.probability(steps) for _, law in self._patterns]
        logs = special.logsumexp(np.outer(TILTS, ratio) - means[:, places], 0, TILT_SHARES[:, None])
        density[frames] = chances[places] * bounded_exp(logs)
        return density
