"""One SNR point's frames and probes, for a lattice link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import FRAME_STREAM, PROBE_STREAM, Frames, Point, complex_uses
from simulate.lattice.codes.facets import facets_of, no_facets
from simulate.lattice.receiver._frames import FrameLoop
from simulate.lattice.sampler._probes import ProbeLoop
from simulate.lattice.sampler.blind_spots import probed_margin
from simulate.lattice.sampler.channels import draw_channels, signalling_of
from simulate.lattice.sampler.probes import Probes, probe_aim
from simulate.lattice.sampler.proposal import frame_proposal
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Rule
from simulate.link.link import BLOCK_REDUCTIONS


@dataclass(frozen=True, kw_only=True, eq=False)
class LatticePoint(Point):
    """What a frame has `sent` is its dithered codeword, as coordinates in the shaping basis."""

    @property
    def has_probes(self) -> bool:
        """A probe needs the noise's density, which an estimate's error ties to the codeword."""
        return not self.link.estimates

    def _draw_channels(self, rng: np.random.Generator) -> Array:
        return draw_channels(self.link, self.link.family.batch_size, rng)

    def true_frames(self, batch: int) -> Frames:
        link, count, rng = (
            self.link,
            self.link.family.batch_size,
            self._generator(batch, FRAME_STREAM),
        )
        uniform = rng.random((count, link.dimension))
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(uniform, channel, noise, np.ones(count))
        proposal = frame_proposal(self._code, self.snr_db, with_tables=not self.older_sampler)
        return Frames(uniform, channel, noise, proposal.apply(rng, channel, noise))

    @property
    def _code(self) -> LatticeCode:
        return LatticeCode.of(self.link.perfect, self.snr_db, self.shaping, self.generator)

    @property
    def probed_margin(self) -> float:
        if self.sampler == "plain" or self.older_sampler or not self.has_probes:
            return math.inf
        return probed_margin(self.link, self.snr_db)

    def probes(
        self,
        batch: int,
        decoders: Sequence[Sequence[Rule]],
        count: int,
        *,
        last_round: bool = False,
    ) -> Probes:
        aim = probe_aim(self._code, self.snr_db, tuple(map(tuple, decoders)), last_round)
        return aim.draw(count, self._generator(batch, PROBE_STREAM))

    def _code_and_receiver(self, channel: Array, stop: Array | None) -> dict[str, Any]:
        return self._receiver(stop) | {
            "shaping": self.shaping,
            "generator": self.generator,
            "snr": 10 ** (self.snr_db / 10),
            "blocks": self.link.blocks,
            "repeats": self.link.combining.repeats,
            "escalates": self.link.reduction in BLOCK_REDUCTIONS,
            "shuffles": self.link.reduction == "shuffled",
            "pruned": self.link.transmitter == "pruned",
            "channel": channel.view(float),
        }

    def loop(self, frames: Frames, stop: Array | None = None, **switches: Any) -> Any:
        """`single=False` keeps LLL in double precision, and `ahead=False` keeps it unbatched."""
        link = self._code_and_receiver(frames.channel, stop)
        link["error"] = None if frames.error is None else frames.error.view(float)
        return FrameLoop(uniform=frames.sent, noise=frames.noise, **switches, **link)

    def probe_loop(self, probes: Probes, stop: Array | None = None) -> Any:
        link = self._code_and_receiver(probes.channel, stop)
        # The pruned transmitter's cell is not Voronoi's, so no facet bounds it.
        facets = no_facets(self.link.dimension) if link["pruned"] else facets_of(self.shaping)
        return ProbeLoop(
            aims=probes.aims,
            energy=probes.energy,
            rivals=probes.rivals,
            facets=facets,
            L=self.link.L,
            T=self.link.T,
            **link,
        )

    def signal(self, frames: Frames, loop: Any) -> Array:
        link = self.link
        sent = complex_uses(loop.front_end(0, 0)[0].reshape(-1, link.T, 2 * link.M))
        return np.broadcast_to(sent, (link.L, link.M, link.T)).copy()

    def blocks(self) -> Array:
        return signalling_of(self.link).blocks
