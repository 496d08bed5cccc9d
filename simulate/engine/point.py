"""One SNR point's frames. They depend on the seed, the SNR and the batch index alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels import kernels
from simulate.engine.probes import Probes, probe_aim
from simulate.engine.proposal import draw_channels, frame_proposal
from simulate.parts.link import Link
from simulate.parts.rules import Rule

_RULE = np.dtype(
    [(name, "f8" if kind is float else "i8") for name, kind in Rule.__annotations__.items()]
)


def rule_table(decoders: Sequence[Sequence[Rule]]) -> Array:
    """Each decoder's rules as the kernel takes them."""
    rows = [[(kernels.Search[rule.search], *rule[1:]) for rule in rules] for rules in decoders]
    return np.array(rows, _RULE)


def batch_size(link: Link) -> int:
    """Frames in a batch. Result files depend on this, so it must not change."""
    return 1000 if link.dimension <= 24 else 200 if link.dimension <= 48 else 50


class Frames(NamedTuple):
    uniform: Array  # frames x m: the dithered codeword, in the shaping basis
    channel: Array  # frames x blocks x N x M, complex
    noise: Array  # frames x L x T x 2N, real parts first
    weight: Array

    def part(self, start: int, stop: int) -> "Frames":
        return Frames(*(array[start:stop] for array in self))


@dataclass(frozen=True, kw_only=True, eq=False)
class Point:
    link: Link
    snr_db: float
    sampler: str
    seed: int
    shaping: Array
    generator: Array

    def _generator(self, batch: int, stream: int) -> np.random.Generator:
        level = int(np.float64(self.snr_db).view(np.uint64))
        # The seed goes last: it alone varies in length, so no two keys run together.
        key = (*divmod(level, 2**32), *divmod(batch, 2**32), self.seed)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream, spawn_key=key)))

    def frames(self, batch: int) -> Frames:
        link, count, rng = self.link, batch_size(self.link), self._generator(batch, 0)
        uniform = rng.random((count, link.dimension))
        channel = draw_channels(link, count, rng)
        noise = rng.normal(0, 0.5**0.5, (count, link.L, link.T, 2 * link.N))
        if self.sampler == "plain":
            return Frames(uniform, channel, noise, np.ones(count))
        weight = frame_proposal(link, self.snr_db).apply(rng, channel, noise)
        return Frames(uniform, channel, noise, weight)

    def probes(self, batch: int, decoders: Sequence[Sequence[Rule]]) -> Probes:
        """One for each frame of the batch, aimed at the undetected errors of these decoders."""
        aim = probe_aim(self.link, self.snr_db, tuple(map(tuple, decoders)))
        return aim.draw(batch_size(self.link), self._generator(batch, 1))

    def _kernel(self, kind: Any, channel: Array, stop: Array | None, **own: Any) -> Any:
        return kind(
            shaping=self.shaping,
            generator=self.generator,
            snr=10 ** (self.snr_db / 10),
            rate=self.link.rate_at(self.snr_db),
            reduces=self.link.reduction == "lll",
            max_nodes=self.link.max_nodes,
            channel=channel.view(float),
            stop=np.zeros(1, np.int8) if stop is None else stop,
            **own,
        )

    def loop(self, frames: Frames, stop: Array | None = None, *, single: bool = True) -> Any:
        """The kernel, ready to run these frames."""
        own = {"uniform": frames.uniform, "noise": frames.noise, "single": single}
        return self._kernel(kernels.FrameLoop, frames.channel, stop, **own)

    def probe_loop(self, probes: Probes, stop: Array | None = None) -> Any:
        """The kernel, ready to run these probes."""
        own = {"aims": probes.aims, "energy": probes.energy, "L": self.link.L, "T": self.link.T}
        return self._kernel(kernels.ProbeLoop, probes.channel, stop, **own)
