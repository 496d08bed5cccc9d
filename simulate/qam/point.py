"""One SNR point's frames, for a QAM link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import OUTCOME
from simulate.engine.point import FRAME_STREAM, Frames, Point, rule_table
from simulate.fading.draws import gain_at, information
from simulate.fading.signalling import as_real
from simulate.link import Rule
from simulate.qam._frames import QamLoop
from simulate.qam.black_box import detected_levels
from simulate.qam.codes.space_time import layout_of
from simulate.qam.sampler.draws import Draws
from simulate.qam.sampler.proposal import qam_proposal

# The search for a frame's closest rival looks this far past the squared distance of what was sent,
# and spends at most so many nodes for each symbol. Neither limit biases a weight.
_REACH, NODES_A_SYMBOL = 100.0, 100


@dataclass(frozen=True, kw_only=True, eq=False)
class QamPoint(Point):
    """What a frame has `sent` is its symbols, as places in the alphabet."""

    def frames(self, batch: int) -> Frames:
        """What an estimate's error lets through of the symbols is put into the noise."""
        frames, layout = super().frames(batch), layout_of(self.link)
        if frames.error is None:
            return frames
        symbols = math.sqrt(gain_at(self.link, self.snr_db)) * layout.alphabet.coordinates(
            frames.sent
        )
        leak = as_real(layout.received(frames.error, symbols, self.link.L))
        return replace(frames, noise=frames.noise + leak, error=None)

    def true_frames(self, batch: int) -> Frames:
        link, rng = self.link, self._generator(batch, FRAME_STREAM)
        count = link.family.batch_size
        sent = layout_of(link).alphabet.draw(rng, count, link.dimension)
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        draws = Draws(sent, channel, noise.view(complex))

        def rivals(*, with_noise: bool) -> Array:
            heard = as_real(draws.noise) if with_noise else np.zeros_like(noise)
            return self._rivals(Frames(sent, channel, heard, np.ones(count)), with_noise)

        weight = qam_proposal(link, self.snr_db).apply(rng, draws, rivals)
        return Frames(sent, channel, as_real(draws.noise), weight)

    def _rivals(self, frames: Frames, with_lattice: bool) -> Array:
        """The steps to the closest codeword and lattice point: frames x L x 2 x real symbols."""
        nodes = NODES_A_SYMBOL * self.link.dimension
        return self.loop(frames).rivals(_REACH, nodes, with_lattice=with_lattice)

    def loop(self, frames: Frames, stop: Array | None = None) -> Any:
        link, layout = self.link, layout_of(self.link)
        code = math.sqrt(gain_at(link, self.snr_db)) * layout.basis.swapaxes(1, 2)
        return QamLoop(
            code=np.ascontiguousarray(code).view(float),
            levels=layout.modulation.levels,
            width=layout.modulation.width,
            sent=frames.sent,
            columns=layout.columns,
            blocks=layout.blocks,
            solvable=[layout.is_solvable(l) for l in range(1, link.L + 1)],
            channel=frames.channel.view(float),
            noise=frames.noise,
            information=information(link, self.snr_db, frames.channel),
            **self._receiver(stop),
        )

    def _is_compiled(self, rules: Sequence[Rule]) -> bool:
        """Whether the kernel's loop runs this decoder. `_run_rounds` runs the others."""
        return not rules[-1].detector

    def _detect(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        """What one of the others makes of l rounds, and its nodes."""
        found = detected_levels(self.link, gain_at(self.link, self.snr_db), frames, l, rule)
        return found, np.full(len(found), self.link.dimension)

    def _run_rounds(self, frames: Frames, loop: Any, rules: Sequence[Rule]) -> tuple[Array, Array]:
        """One decoder's outcomes and nodes. Each round detects the frames that are still open."""
        link, count = self.link, len(frames.sent)
        outcomes, nodes = np.zeros(count, OUTCOME), np.zeros((count, link.L), np.int64)
        for l, rule in enumerate(rules, 1):
            tried = (outcomes["rounds"] == 0) & (rule.search != "SKIP")
            if not (rule.crc or rule.must_answer):
                tried &= loop.information[:, l - 1] >= link.rate_at(self.snr_db) + rule.margin
            if loop.is_stopped or not tried.any():
                continue
            some = frames if tried.all() else frames.take(tried)
            found, nodes[tried, l - 1] = self._detect(some, loop, l, rule)
            ended = np.zeros(len(found), OUTCOME)
            ended["bits"], ended["symbols"] = layout_of(link).alphabet.errors(found, some.sent)
            ended["overflow"] = nodes[tried, l - 1] > link.max_nodes
            ended["wrong"] = (ended["bits"] > 0) | ended["overflow"]
            refused = ended["wrong" if rule.crc else "overflow"] & (not rule.must_answer)
            ended["rounds"] = np.where(refused, 0, l)
            outcomes[tried] = ended
        return outcomes, nodes

    def decode(
        self, frames: Frames, loop: Any, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        uncompiled = [k for k, rules in enumerate(decoders) if not self._is_compiled(rules)]
        if not uncompiled:
            return super().decode(frames, loop, decoders)
        count, others = len(frames.sent), sorted(set(range(len(decoders))) - set(uncompiled))
        outcomes = np.zeros((count, len(decoders)), OUTCOME)
        nodes = np.zeros((*outcomes.shape, self.link.L), np.int64)
        if others:
            found = super().decode(frames, loop, [decoders[k] for k in others])
            count = len(found[0])
            outcomes[:count, others], nodes[:count, others] = found
        for k in uncompiled:
            outcomes[:, k], nodes[:, k] = self._run_rounds(frames, loop, decoders[k])
        count *= not loop.is_stopped
        return outcomes[:count], nodes[:count]

    def signal(self, frames: Frames, loop: Any) -> Array:
        layout = layout_of(self.link)
        codeword = layout.codewords(layout.alphabet.coordinates(frames.sent[0]))
        return codeword[:, layout.columns].swapaxes(0, 1)

    def blocks(self) -> Array:
        return layout_of(self.link).blocks

    def details(
        self, frames: Frames, loop: Any, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        outcome = self.decode(frames, loop, [rules])[0][0, 0]
        if not self._is_compiled(rules):
            found = np.full((self.link.L, frames.sent.shape[1]), -1, frames.sent.dtype)
            for l, rule in enumerate(rules[: outcome["rounds"]], 1):
                if rule.search != "SKIP":
                    found[l - 1] = self._detect(frames, loop, l, rule)[0][0]
        else:
            found = loop.answers(rule_table([rules]))[0]
        found[outcome["rounds"] :] = -1
        return {
            "sent": ("symbol", frames.sent[0], "each real symbol's level, or point's label"),
            "found": (("round", "symbol"), found, "what was detected, or -1"),
            "wrong_bits": ((), int(outcome["bits"]), "in the final answer"),
        }
