"""The aim at a rival: channels and noise under which a competing codeword rivals the one sent.

With D the signal of the step to the rival and g = snr / M, the rival's likelihood ratio is

    ratio = exp(|w|^2 - |w - sqrt(g) H D|^2).

The aim multiplies the true density of H and w by ratio^t / E exp(-g t (1 - t) |H D|^2). That
shrinks H along D, and moves the noise by t sqrt(g) H D.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, standard_channels
from simulate.fading.shrinking import Shrinking
from simulate.fading.signalling import Signalling

# The powers t, and their shares. At 1/2 the rival ties with what was sent. Lower ones suit a poor
# search or a NACK, and higher ones a guard.
TILTS = np.array([0.5, 0.27, 0.73, 0.1, 0.9])
TILT_SHARES = np.array([0.56, 0.16, 0.12, 0.08, 0.08])


class Rivals:
    """Those at these steps from the codeword sent, as a receiver sees them after some rounds."""

    def __init__(self, code: Signalling, law: GaussianLaw, rounds: int, steps: Array) -> None:
        self._code, self._law, self._rounds, self._steps = code, law, rounds, steps
        signals = code.signals(steps, rounds)
        self._blocks = {block: Shrinking(law, signal) for block, signal in signals.items()}

    def log_mean(self, strength: Array | float) -> Array:
        """ln E exp(-strength |H D|^2), where the energy is summed over the fading blocks."""
        return np.sum([block.log_mean(strength) for block in self._blocks.values()], axis=0)

    def log_norms(self, gain: float) -> Array:
        """ln of what the aim's density is divided by: tilts x rivals."""
        return np.array([self.log_mean(gain * tilt * (1 - tilt)) for tilt in TILTS])

    def aim(self, channel: Array, gain: float, rng: np.random.Generator) -> Array:
        """Draw one frame's channels anew for each rival, and give the move of its complex noise."""
        tilts = rng.choice(TILTS, len(channel), p=TILT_SHARES)
        for block, shrinking in self._blocks.items():
            white = standard_channels(rng, (len(channel), *self._law.mean.shape))
            channel[:, block] = shrinking.channels(white, gain * tilts * (1 - tilts))
        received = self._code.received(channel, self._steps, self._rounds)
        return math.sqrt(gain) * tilts[:, None, None, None] * received
