"""One SNR point's frames and probes, for a lattice link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import OUTCOME
from simulate.engine.point import (
    FRAME_STREAM,
    PROBE_STREAM,
    Frames,
    Point,
    complex_uses,
    rule_table,
)
from simulate.lattice.black_box import Batch, answers_of, coordinates_of, is_other_message
from simulate.lattice.codes.facets import facets_of, no_facets
from simulate.lattice.receiver._frames import FrameLoop
from simulate.lattice.sampler._probes import ProbeLoop
from simulate.lattice.sampler.blind_spots import probed_margin
from simulate.lattice.sampler.probes import Probes, judged_worth, probe_aim
from simulate.lattice.sampler.proposal import frame_proposal
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Rule
from simulate.link.link import BLOCK_REDUCTIONS
from simulate.link.rules import aim_of, calls_a_function


@dataclass(frozen=True, kw_only=True, eq=False)
class LatticePoint(Point):
    """What a frame has `sent` is its dithered codeword, as coordinates in the shaping basis."""

    @property
    def has_probes(self) -> bool:
        """A probe needs the noise's density, which an estimate's error ties to the codeword."""
        return not self.link.estimates

    def true_frames(self, batch: int) -> Frames:
        link = self.link
        count = self.batch_size
        rng = self.generator_of(batch, FRAME_STREAM)
        uniform = rng.random((count, link.dimension))
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(uniform, channel, noise, np.ones(count))
        proposal = frame_proposal(self._code, self.snr_db, with_tables=not self.older_sampler)
        weight = proposal.apply(rng, channel, noise)
        return Frames(uniform, self._code.without_last_digits(channel), noise, weight)

    @property
    def _code(self) -> LatticeCode:
        return LatticeCode.of(
            self.link.perfect, self.snr_db, self.shaping, self.generator, self.older_ties
        )

    @property
    def probed_margin(self) -> float:
        if self.sampler != "importance" or self.older_sampler or not self.has_probes:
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
        aim = probe_aim(self._code, self.snr_db, tuple(map(aim_of, decoders)), last_round)
        return aim.draw(count, self.generator_of(batch, PROBE_STREAM))

    def _code_and_receiver(self, channel: Array, stop: Array | None) -> dict[str, Any]:
        return self._receiver(stop) | {
            "shaping": self.shaping,
            "generator": self.generator,
            "gain": self.gain,
            "grid": self.link.grid,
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

    def _listen(self, loop: Any) -> None:
        loop.listen()

    def _examples(self, frames: Frames, rounds: int, stop: Array | None) -> tuple[Batch, Array]:
        """They come with the transforms of their bases."""
        noise, basis, transform = self.loop(frames, stop).systems(rounds)
        z = coordinates_of(frames.sent)
        return Batch((z[:, None] @ basis)[:, 0] + noise, basis, z, frames.weight), transform

    def examples(self, frames: Frames, rounds: int) -> Batch:
        batch = self._examples(frames, rounds, None)[0]
        return batch._replace(z=batch.z.astype(int))

    def _attempt(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        if rule.search != "OWN":
            return super()._attempt(frames, loop, l, rule)
        (y, basis, z, _), transform = self._examples(frames, l, loop.stop_flag)
        outcomes = np.zeros(len(z), OUTCOME)
        if loop.is_stopped:
            return outcomes, np.zeros(len(z), int)
        found, outcomes["rounds"], nodes = answers_of(rule, y, basis)
        outcomes["wrong"] = is_other_message(found - z, transform, self.generator, self.shaping)
        return outcomes, nodes

    def probe_worth(self, probes: Probes, stop: Array, decoders: Sequence[Sequence[Rule]]) -> Array:
        loop = self.probe_loop(probes, stop)
        if not any(map(calls_a_function, decoders)):
            return loop.decode(rule_table(decoders))
        columns = [judged_worth(loop, probes, rules) for rules in decoders]
        return np.stack(columns, axis=1)[: 0 if loop.is_stopped else None]

    def probe_loop(self, probes: Probes, stop: Array | None = None) -> Any:
        link = self._code_and_receiver(probes.channel, stop)
        # The pruned transmitter's cell is not Voronoi's, so no facet bounds it.
        facets = no_facets(self.link.dimension) if link["pruned"] else facets_of(self.shaping)
        return ProbeLoop(
            aims=probes.aims,
            energy=probes.energy,
            rivals=probes.rivals,
            facets=facets,
            **link,
        )

    def signal(self, frames: Frames, loop: Any) -> Array:
        columns = loop.front_end(0, 0)[0].reshape(-1, 2 * self.link.streams)
        return complex_uses(columns[np.array(self.link.grid.use_columns)])
