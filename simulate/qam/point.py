"""One SNR point's frames, for a QAM link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine._rounds import OUTCOME
from simulate.engine.judge import searches_of
from simulate.engine.point import FRAME_STREAM, Frames, Point, Score, rule_table
from simulate.fading.scoring import scored_channel
from simulate.fading.signalling import as_real
from simulate.link import Rule
from simulate.qam._frames import QamLoop
from simulate.qam.black_box import detected_levels
from simulate.qam.equivalent import equivalent_of
from simulate.qam.labels import likeliest_levels
from simulate.qam.layout import Layout, layout_of
from simulate.qam.sampler.draws import Draws
from simulate.qam.sampler.proposal import qam_proposal
from simulate.qam.sampler.scores import score_kinds, score_of
from simulate.qam.soft import soft_bits

# The search for a frame's closest rival looks this far past the squared distance of what was sent,
# and spends at most so many nodes for each symbol. Neither limit biases a weight.
_REACH, NODES_A_SYMBOL = 100.0, 100
_SCORED_STEPS = 400


def _least_counts(layout: Layout, sinr: Array) -> Array:
    """A worth whose sum over the symbols follows their least SINR."""
    return -((sinr + 0.01) ** -8)


class Batch(NamedTuple):
    y: Array  # n x rows
    H: Array  # n x rows x symbols
    symbols: Array  # n x symbols
    weight: Array  # n


@dataclass(frozen=True, kw_only=True, eq=False)
class QamPoint(Point):
    """What a frame has `sent` is its symbols, as places in the alphabet."""

    scores_its_noise = True

    def frames(self, batch: int) -> Frames:
        """What an estimate's error lets through of the symbols is put into the noise."""
        frames, layout = super().frames(batch), layout_of(self.link)
        if frames.error is None:
            return frames
        symbols = math.sqrt(self.gain) * layout.alphabet.coordinates(frames.sent)
        leak = as_real(layout.received(frames.error, symbols, self.link.L))
        return replace(frames, noise=frames.noise + leak, error=None)

    def true_frames(self, batch: int) -> Frames:
        link, rng = self.link, self.generator_of(batch, FRAME_STREAM)
        count = self.batch_size
        sent = layout_of(link).alphabet.draw(rng, count, link.dimension)
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        draws = Draws(sent, channel, noise.view(complex))

        def rivals(*, with_noise: bool) -> Array:
            heard = as_real(draws.noise) if with_noise else self._whisper(noise.shape)
            return self._rivals(Frames(sent, channel, heard, np.ones(count)), with_noise)

        weight = qam_proposal(link, self.snr_db, self.older_ties).apply(rng, draws, rivals)
        return Frames(sent, channel, as_real(draws.noise), weight)

    def score_kinds(self, rule: Rule) -> tuple[str, ...]:
        return score_kinds(layout_of(self.link), rule)

    def score(self, kind: str, rounds: int, importance: Array | None) -> Score:
        """It is low where the noise takes some symbol near another."""
        link, snr_db, layout = self.link, self.snr_db, layout_of(self.link)
        uses = [
            (layout.blocks[l, t], layout.columns[l, t], l, layout.powers[l, t])
            for l, t in np.argwhere(layout.powers[:rounds])
        ]
        steps = _SCORED_STEPS * (kind == "joint")
        places = np.flatnonzero(layout.powers[:rounds])
        of_white = scored_channel(link, snr_db, rounds)
        return score_of(link, snr_db, of_white, [(1, uses)], _least_counts, steps, places)

    def _whisper(self, shape: tuple[int, ...]) -> Array:
        """Without noise the steps d, -d and i d tie, and rounding would choose. This does."""
        pattern = np.random.default_rng(0).normal(0, 0 if self.older_ties else 1e-6, shape[1:])
        return np.tile(pattern, (shape[0], 1, 1, 1))

    def _rivals(self, frames: Frames, with_lattice: bool) -> Array:
        """The steps to the closest codeword and lattice point: frames x L x 2 x real symbols."""
        nodes = NODES_A_SYMBOL * self.link.dimension
        return self.loop(frames).rivals(_REACH, nodes, with_lattice=with_lattice)

    def loop(self, frames: Frames, stop: Array | None = None) -> Any:
        link, layout = self.link, layout_of(self.link)
        code = math.sqrt(self.gain) * layout.basis.swapaxes(1, 2)
        return QamLoop(
            code=np.ascontiguousarray(code).view(float),
            levels=layout.modulation.levels,
            width=layout.modulation.width,
            sent=frames.sent,
            columns=layout.columns,
            blocks=layout.blocks,
            amplitudes=np.sqrt(layout.powers),
            solvable=[layout.is_solvable(l) for l in range(1, link.L + 1)],
            channel=frames.channel.view(float),
            noise=frames.noise,
            information=self.information(frames),
            **self._receiver(stop),
        )

    def _system(self, frames: Frames, rounds: int) -> tuple[Array, Array]:
        """A and y of the first rounds, as `soft` takes them."""
        layout, count = layout_of(self.link), len(frames.sent)
        code = np.sqrt(self.gain * layout.powers[:rounds, :, None, None])
        code = code * layout.basis.T[layout.columns[:rounds]]
        received = frames.channel[:, layout.blocks[:rounds]] @ code
        A = np.concatenate([received.real, received.imag], axis=3).reshape(count, -1, layout.size)
        signal = layout.alphabet.coordinates(frames.sent)[:, None] @ A.swapaxes(1, 2)
        return A, signal + frames.noise[:, :rounds].reshape(signal.shape)

    def _is_compiled(self, rules: Sequence[Rule]) -> bool:
        return super()._is_compiled(rules) and not any(map(self._is_array_rule, rules))

    def _is_array_rule(self, rule: Rule) -> bool:
        """Whether `_detect` follows it."""
        return rule.search in ("OWN", "EP")

    def _detect(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        """What a detector on arrays makes of l rounds, and its nodes."""
        if rule.search == "EP":
            (A, y), grid = self._system(frames, l), layout_of(self.link).modulation
            found = likeliest_levels(soft_bits(A, y[:, 0], grid, rule, 0, loop.stop_flag))
            return found, np.full(len(found), self.link.dimension)
        found = detected_levels(self.link, self.gain, frames, l, rule)
        return found, np.full(len(found), self.link.dimension)

    def _attempt(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        if not self._is_array_rule(rule):
            return super()._attempt(frames, loop, l, rule)
        found, nodes = self._detect(frames, loop, l, rule)
        ended = np.zeros(len(found), OUTCOME)
        ended["bits"], ended["symbols"] = layout_of(self.link).alphabet.errors(found, frames.sent)
        ended["overflow"] = nodes > self.link.max_nodes
        ended["wrong"] = (ended["bits"] > 0) | ended["overflow"]
        ended["rounds"] = ended["overflow"] == 0
        return ended, nodes

    def examples(self, frames: Frames, rounds: int) -> Batch:
        model, gain = equivalent_of(layout_of(self.link)), self.gain
        return Batch(*model.system(frames, gain, rounds), model.symbols(frames.sent), frames.weight)

    def signal(self, frames: Frames, loop: Any) -> Array:
        layout = layout_of(self.link)
        codeword = layout.codewords(layout.alphabet.coordinates(frames.sent[0]))
        return codeword[:, layout.columns].swapaxes(0, 1)

    def details(
        self, frames: Frames, loop: Any, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        outcome = self.decode(frames, loop, [rules])[0][0, 0]
        if self._is_array_rule(rules[-1]):
            found = np.full((self.link.L, frames.sent.shape[1]), -1, frames.sent.dtype)
            for l, rule in enumerate(rules[: outcome["rounds"]], 1):
                if rule.search != "SKIP":
                    found[l - 1] = self._detect(frames, loop, l, rule)[0][0]
        else:
            found = loop.answers(rule_table([[searches_of(rule)[0] for rule in rules]]))[0]
        found[outcome["rounds"] :] = -1
        return {
            "sent": ("symbol", frames.sent[0], "each real symbol's level, or point's label"),
            "found": (("round", "symbol"), found, "what was detected, or -1"),
            "wrong_bits": ((), int(outcome["bits"]), "in the final answer"),
        }
