"""One SNR point's frames. They depend on the seed, the SNR and the batch index alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import Search
from simulate.engine.channels import draw_channels
from simulate.engine.neighbours import neighbours_of
from simulate.engine.probes import Probes, probe_aim
from simulate.engine.proposal import Proposal, frame_proposal
from simulate.lattice.receiver._frames import FrameLoop
from simulate.lattice.sampler._probes import ProbeLoop
from simulate.parts.fading import Samples
from simulate.parts.link import Link
from simulate.parts.rules import Rule
from simulate.parts.sizing import BLOCK_REDUCTIONS

_ZETAS = 32
_RULE = np.dtype(
    [
        (name, "f8", _ZETAS) if name == "zeta" else (name, "f8" if kind is float else "i8")
        for name, kind in Rule.__annotations__.items()
    ]
)


def _padded(zeta: Any) -> list[float]:
    return [*zeta, *[0] * _ZETAS][:_ZETAS]


def rule_table(decoders: Sequence[Sequence[Rule]]) -> Array:
    """Each decoder's rules as the kernel takes them."""
    rows = [
        [(Search[str(search)], *rest, _padded(zeta)) for search, *rest, zeta in rules]
        for rules in decoders
    ]
    return np.array(rows, _RULE)


def batch_size(link: Link) -> int:
    """Frames in a batch. Result files depend on this, so it must not change."""
    if link.is_qam:
        return 2000 if link.dimension <= 16 else 500 if link.dimension <= 32 else 100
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
    drawn: Array | None = None  # the channels of the one batch that this point is for

    def for_batch(self, batch: int) -> "Point":
        """The user's own channels are drawn here, so that no worker needs them."""
        if not isinstance(self.link.fading, Samples):
            return self
        rng = self._generator(batch, 2)
        return replace(self, drawn=draw_channels(self.link, batch_size(self.link), rng))

    def _channels(self, batch: int, rng: np.random.Generator) -> Array:
        drawn = self.for_batch(batch).drawn if self.drawn is None else self.drawn
        return draw_channels(self.link, batch_size(self.link), rng) if drawn is None else drawn

    def _generator(self, batch: int, stream: int) -> np.random.Generator:
        level = int(np.float64(self.snr_db).view(np.uint64))
        # The seed goes last: it alone varies in length, so no two keys run together.
        key = (*divmod(level, 2**32), *divmod(batch, 2**32), self.seed)
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(stream, spawn_key=key)))

    def frames(self, batch: int) -> Frames:
        link, count, rng = self.link, batch_size(self.link), self._generator(batch, 0)
        uniform = rng.random((count, link.dimension))
        channel = self._channels(batch, rng)
        noise = rng.normal(0, 0.5**0.5, (count, link.L, link.T, 2 * link.N))
        if self.sampler == "plain":
            return Frames(uniform, channel, noise, np.ones(count))
        proposal = frame_proposal(link, self.snr_db)
        if isinstance(proposal, Proposal):
            weight = proposal.apply(rng, channel, noise)
        else:
            weight = proposal.apply(
                rng, channel, noise, neighbours_of(link, self.snr_db, self.generator)
            )
        return Frames(uniform, channel, noise, weight)

    def probes(self, batch: int, decoders: Sequence[Sequence[Rule]]) -> Probes:
        """One for each frame of the batch, aimed at the undetected errors of these decoders."""
        aim = probe_aim(self.link, self.snr_db, tuple(map(tuple, decoders)))
        return aim.draw(batch_size(self.link), self._generator(batch, 1))

    def _receiver(self, stop: Array | None) -> dict[str, Any]:
        return {
            "rate": self.link.rate_at(self.snr_db),
            "reduces": self.link.reduction != "none",
            "max_nodes": self.link.max_nodes,
            "stop": np.zeros(1, np.int8) if stop is None else stop,
        }

    def _kernel(self, kind: Any, channel: Array, stop: Array | None, **own: Any) -> Any:
        return kind(
            shaping=self.shaping,
            generator=self.generator,
            snr=10 ** (self.snr_db / 10),
            blocks=self.link.blocks,
            repeats=self.link.combining.repeats,
            escalates=self.link.reduction in BLOCK_REDUCTIONS,
            shuffles=self.link.reduction == "shuffled",
            pruned=self.link.transmitter == "pruned",
            channel=channel.view(float),
            **self._receiver(stop),
            **own,
        )

    def loop(self, frames: Frames, stop: Array | None = None, *, single: bool = True) -> Any:
        """The kernel, ready to run these frames."""
        own = {"uniform": frames.uniform, "noise": frames.noise, "single": single}
        return self._kernel(FrameLoop, frames.channel, stop, **own)

    def probe_loop(self, probes: Probes, stop: Array | None = None) -> Any:
        """The kernel, ready to run these probes."""
        own = {"aims": probes.aims, "energy": probes.energy, "L": self.link.L, "T": self.link.T}
        return self._kernel(ProbeLoop, probes.channel, stop, **own)

    def signal(self, frames: Frames, loop: Any) -> Array:
        """What the first of these frames sends, as rounds x antennas x uses."""
        link = self.link
        sent = complex_uses(loop.front_end(0, 0)[0].reshape(-1, link.T, 2 * link.M))
        return np.broadcast_to(sent, (link.L, link.M, link.T)).copy()

    def blocks(self) -> Array:
        """For each round and use, its place among a frame's channels."""
        link = self.link
        count = (
            link.blocks
            if link.round_blocks == link.round_blocks[:1] * link.L
            else link.L * link.blocks
        )
        return np.arange(link.L * link.T).reshape(link.L, -1) // (link.T // link.blocks) % count


def complex_uses(parts: Array) -> Array:
    """From rounds x uses x (real parts, then imaginary) to rounds x antennas x uses."""
    real, imaginary = np.split(parts, 2, axis=2)
    return (real + 1j * imaginary).transpose(0, 2, 1)
