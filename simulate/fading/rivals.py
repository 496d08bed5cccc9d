"""The aim at a rival: channels and noise under which a competing codeword rivals the one sent.

With D the signal of the step to the rival and g = snr / M, the rival's likelihood ratio is

    ratio = exp(|w|^2 - |w - sqrt(g) H D|^2).

The aim multiplies the true density of H and w by ratio^t / E exp(-g t (1 - t) |H D|^2). That
shrinks H along D, and moves the noise by t sqrt(g) H D.
"""

import copy
import math

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, standard_channels
from simulate.fading.drift import joined_law
from simulate.fading.shrinking import Shrinking
from simulate.fading.signalling import Signalling

# The powers t, and their shares. At 1/2 the rival ties with what was sent. Lower ones suit a poor
# search or a NACK, and higher ones a guard.
TILTS = np.array([0.5, 0.27, 0.73, 0.1, 0.9])
TILT_SHARES = np.array([0.56, 0.16, 0.12, 0.08, 0.08])


def _diagonal(signals: list[Array]) -> Array:
    """As the blocks of one matrix, for each rival."""
    if len(signals) == 1:
        return signals[0]
    count, M, _ = signals[0].shape
    ends = np.cumsum([signal.shape[2] for signal in signals])
    whole = np.zeros((count, M * len(signals), ends[-1]), complex)
    for k, (signal, end) in enumerate(zip(signals, ends, strict=True)):
        whole[:, k * M : (k + 1) * M, end - signal.shape[2] : end] = signal
    return whole


def independent_signals(
    code: Signalling, law: GaussianLaw, rounds: int, steps: Array
) -> dict[tuple[int, ...], tuple[GaussianLaw, Array]]:
    """For each group of blocks that is independent of the others: its law, and its signals.

    Blocks that drift are one wide channel, which meets each block's signal on rows of its own.
    """
    signals = code.signals(steps, rounds)
    return {
        chain: (joined_law(law, code.drift, chain), _diagonal([signals[k] for k in chain]))
        for chain in code.drift.chains(list(signals))
    }


class Rivals:
    """Those at these steps from the codeword sent, as a receiver sees them after some rounds."""

    def __init__(self, code: Signalling, law: GaussianLaw, rounds: int, steps: Array) -> None:
        self._code, self._law, self._rounds, self._steps = code, law, rounds, steps
        chains = independent_signals(code, law, rounds, steps)
        self._blocks = {blocks: Shrinking(*each) for blocks, each in chains.items()}

    def take(self, places: Array) -> "Rivals":
        some = copy.copy(self)
        some._steps = self._steps[places]
        some._blocks = {blocks: each.take(places) for blocks, each in self._blocks.items()}
        return some

    def log_mean(self, strength: Array | float) -> Array:
        """ln E exp(-strength |H D|^2), where the energy is summed over the fading blocks."""
        return np.sum([block.log_mean(strength) for block in self._blocks.values()], axis=0)

    def log_norms(self, gain: float) -> Array:
        """ln of what the aim's density is divided by: tilts x rivals."""
        return np.array([self.log_mean(gain * tilt * (1 - tilt)) for tilt in TILTS])

    def aim(self, channel: Array, gain: float, rng: np.random.Generator) -> Array:
        """Draw one frame's channels anew for each rival, and give the move of its complex noise."""
        tilts = rng.choice(TILTS, len(channel), p=TILT_SHARES)
        (N, M), before = self._law.mean.shape, channel.copy()
        for chain, shrinking in self._blocks.items():
            white = standard_channels(rng, (len(channel), N, M * len(chain)))
            wide = shrinking.channels(white, gain * tilts * (1 - tilts))
            channel[:, chain] = wide.reshape(-1, N, len(chain), M).swapaxes(1, 2)
        self._code.drift.carry(channel, before, [k for each in self._blocks for k in each])
        received = self._code.received(channel, self._steps, self._rounds)
        return math.sqrt(gain) * tilts[:, None, None, None] * received
