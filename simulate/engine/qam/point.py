"""One SNR point's frames, for a QAM link."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.channels import information
from simulate.engine.point import Frames, Point, batch_size
from simulate.engine.qam.draws import Draws
from simulate.engine.qam.proposal import qam_proposal
from simulate.parts.forecasts import gain_at
from simulate.qam._frames import QamLoop

# The search for a frame's closest rival looks this far past the squared distance of what was sent,
# and spends at most so many nodes for each symbol. Neither limit biases a weight.
_REACH, _NODES_A_SYMBOL = 100.0, 100


def _real_first(noise: Array) -> Array:
    return np.concatenate([noise.real, noise.imag], axis=3)


@dataclass(frozen=True, kw_only=True, eq=False)
class QamPoint(Point):
    """The frames' `uniform` holds their symbols, as levels counted from 0."""

    def frames(self, batch: int) -> Frames:
        link, count, rng = self.link, batch_size(self.link), self._generator(batch, 0)
        levels = link.layout.modulation.levels
        sent = rng.integers(levels, size=(count, link.dimension), dtype=np.int8)
        channel = self._channels(batch, rng)
        noise = rng.normal(0, 0.5**0.5, (count, link.L, link.T, 2 * link.N))
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        draws = Draws(sent, channel, noise.view(complex))

        def rivals(noisy: bool) -> Array:
            loop = self.loop(
                Frames(sent, channel, noisy * _real_first(draws.noise), np.ones(count))
            )
            return loop.rivals(_REACH, _NODES_A_SYMBOL * link.dimension, noisy)

        weight = qam_proposal(link, self.snr_db).apply(rng, draws, rivals)
        return Frames(sent, channel, _real_first(draws.noise), weight)

    def loop(self, frames: Frames, stop: Array | None = None, *, single: bool = True) -> Any:
        link, layout = self.link, self.link.layout
        code = math.sqrt(gain_at(link, self.snr_db)) * layout.basis.swapaxes(1, 2)
        return QamLoop(
            code=np.ascontiguousarray(code).view(float),
            levels=layout.modulation.levels,
            width=layout.modulation.width,
            sent=frames.uniform,
            columns=layout.columns,
            blocks=layout.blocks,
            solvable=[layout.is_solvable(l) for l in range(1, link.L + 1)],
            channel=frames.channel.view(float),
            noise=frames.noise,
            information=information(link, self.snr_db, frames.channel),
            **self._receiver(stop),
        )

    def signal(self, frames: Frames, loop: Any) -> Array:
        layout = self.link.layout
        codeword = layout.codewords(frames.uniform[0] - (layout.modulation.levels - 1) / 2)
        return codeword[:, layout.columns].swapaxes(0, 1)

    def blocks(self) -> Array:
        return self.link.layout.blocks
