"""One SNR point's frames, for a QAM link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import OUTCOME
from simulate.engine.point import FRAME_STREAM, Frames, Point, rule_table
from simulate.fading.draws import gain_at, information
from simulate.link import Rule
from simulate.qam._frames import QamLoop
from simulate.qam.black_box import detected_levels, run_detector
from simulate.qam.codes.space_time import layout_of
from simulate.qam.sampler.draws import Draws
from simulate.qam.sampler.proposal import qam_proposal

# The search for a frame's closest rival looks this far past the squared distance of what was sent,
# and spends at most so many nodes for each symbol. Neither limit biases a weight.
_REACH, _NODES_A_SYMBOL = 100.0, 100


def _real_first(noise: Array) -> Array:
    return np.concatenate([noise.real, noise.imag], axis=3)


@dataclass(frozen=True, kw_only=True, eq=False)
class QamPoint(Point):
    """What a frame has `sent` is its symbols, as levels counted from 0."""

    def frames(self, batch: int) -> Frames:
        link, count, rng = (
            self.link,
            self.link.family.batch_size,
            self._generator(batch, FRAME_STREAM),
        )
        levels = layout_of(link).modulation.levels
        sent = rng.integers(levels, size=(count, link.dimension), dtype=np.int8)
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        draws = Draws(sent, channel, noise.view(complex))

        def rivals(*, with_noise: bool) -> Array:
            heard = _real_first(draws.noise) if with_noise else np.zeros_like(noise)
            loop = self.loop(Frames(sent, channel, heard, np.ones(count)))
            return loop.rivals(_REACH, _NODES_A_SYMBOL * link.dimension, with_lattice=with_noise)

        weight = qam_proposal(link, self.snr_db).apply(rng, draws, rivals)
        return Frames(sent, channel, _real_first(draws.noise), weight)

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

    def decode(
        self, frames: Frames, loop: Any, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """The kernel runs the built-in decoders, and numpy the user's own."""
        own = [k for k, rules in enumerate(decoders) if rules[-1].detector]
        if not own:
            return super().decode(frames, loop, decoders)
        count, others = len(frames.sent), sorted(set(range(len(decoders))) - set(own))
        outcomes = np.zeros((count, len(decoders)), OUTCOME)
        nodes = np.zeros((*outcomes.shape, self.link.L), np.int64)
        if others:
            found = super().decode(frames, loop, [decoders[k] for k in others])
            count = len(found[0])
            outcomes[:count, others], nodes[:count, others] = found
        for k in own:
            if not (ran := run_detector(self.link, self.snr_db, frames, loop, decoders[k])):
                return outcomes[:0], nodes[:0]
            outcomes[:, k], nodes[:, k] = ran
        return outcomes[:count], nodes[:count]

    def signal(self, frames: Frames, loop: Any) -> Array:
        layout = layout_of(self.link)
        codeword = layout.codewords(frames.sent[0] - (layout.modulation.levels - 1) / 2)
        return codeword[:, layout.columns].swapaxes(0, 1)

    def blocks(self) -> Array:
        return layout_of(self.link).blocks

    def details(
        self, frames: Frames, loop: Any, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        outcome = self.decode(frames, loop, [rules])[0][0, 0]
        if rules[-1].detector:
            found = np.full((self.link.L, self.link.dimension), -1, np.int8)
            gain = gain_at(self.link, self.snr_db)
            for l, rule in enumerate(rules[: outcome["rounds"]], 1):
                if rule.detector:
                    found[l - 1] = detected_levels(self.link, gain, frames, l, rule)[0]
        else:
            found = loop.answers(rule_table([rules]))[0]
        found[outcome["rounds"] :] = -1
        return {
            "sent": ("symbol", frames.sent[0], "level of each real symbol, from 0"),
            "found": (("round", "symbol"), found, "level detected, or -1"),
            "wrong_bits": ((), int(outcome["bits"]), "in the final answer"),
        }
