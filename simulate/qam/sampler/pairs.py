"""The aim at one rival codeword."""

import math

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, standard_channels
from simulate.qam.layout import Layout
from simulate.qam.patterns import PairBounds, PatternLaw, log_room
from simulate.qam.sampler.draws import Draws, bounded_exp, energy

# The powers of a rival's likelihood ratio, and their shares. At 1/2 it ties with what was sent.
_TILTS, _TILT_SHARES = (
    np.array([0.5, 0.27, 0.73, 0.1, 0.9]),
    np.array([0.56, 0.16, 0.12, 0.08, 0.08]),
)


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
        tilts = rng.choice(_TILTS, count, p=_TILT_SHARES)
        for block, shrinking in PairBounds(
            self._layout, self._law, self.rounds, steps
        ).blocks.items():
            white = standard_channels(rng, (count, *self._law.mean.shape))
            draws.channel[frames, block] = shrinking.channels(
                white, self._gain * tilts * (1 - tilts)
            )
        shift = self._layout.received(draws.channel[frames], steps, self.rounds)
        draws.noise[frames, : self.rounds] += (
            math.sqrt(self._gain) * tilts[:, None, None, None] * shift
        )
        return steps

    def density(self, draws: Draws, closest: Array) -> Array:
        """The density over the true one, for frames whose closest rivals are these steps.

        With D the signal of a step and g = snr / M, the rival's likelihood ratio is
        ratio = exp(|w|^2 - |w - sqrt(g) H D|^2). Over the tilts t, the density is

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
        bounds = PairBounds(self._layout, self._law, self.rounds, steps)
        means = np.array([bounds.log_mean(self._gain * tilt * (1 - tilt)) for tilt in _TILTS])
        if self.inside:
            means += log_room(steps, self._layout.modulation.levels)
        chances = self._shares @ [law.probability(steps) for _, law in self._patterns]
        logs = special.logsumexp(
            np.outer(_TILTS, ratio) - means[:, places], 0, _TILT_SHARES[:, None]
        )
        density[frames] = chances[places] * bounded_exp(logs)
        return density
