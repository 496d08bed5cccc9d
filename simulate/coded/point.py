"""One SNR point's frames, for a coded link."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.gaussians import gaussians, quicker_gaussians
from simulate.coded.codes.crc import POLYNOMIALS, crc_of
from simulate.coded.fec import is_fixed_point
from simulate.coded.loop import CodedLoop
from simulate.coded.proposal import coded_proposal
from simulate.coded.rounds import Rounds
from simulate.coded.score import information_score
from simulate.coded.sides import losses_by_side, turn_to
from simulate.coded.through_arrays import versions_of
from simulate.engine.leaning import Losses
from simulate.engine.point import FRAME_STREAM, Frames, Point, Score
from simulate.link import Rule
from simulate.qam.layout import layout_of
from simulate.qam.sampler.scores import score_kinds


class Batch(NamedTuple):
    y: Array  # n x vectors x rows
    H: Array  # n x vectors x rows x symbols
    bits: Array  # n x those that the vectors carry
    scrambling: Array  # what has been added to the code's bits to give those
    message: Array  # n x k
    weight: Array  # n


@dataclass(frozen=True, kw_only=True, eq=False)
class CodedPoint(Point):
    """What a frame has `sent` is its block with the CRC, and then each version's scrambling."""

    def true_frames(self, batch: int) -> Frames:
        link, rng = self.link, self.generator_of(batch, FRAME_STREAM)
        assert link.fec
        count, k = self.batch_size, link.fec.sizes[0]
        length = k + len(versions_of(link)[0])
        packed = rng.integers(256, size=(count, -(-length // 8)), dtype=np.uint8)
        sent = np.unpackbits(packed, axis=1, count=length).view(np.int8)
        payloads = sent[:, : link.fec.payload]
        if (whole := link.fec.with_crcs(payloads)) is not None:
            sent[:, :k] = whole
        elif crc := link.fec.real_crc:
            sent[:, k - crc : k] = crc_of(payloads, POLYNOMIALS[crc])
        channel = self._channels(batch, rng)
        is_quick = is_fixed_point(link.fec) or self.given_noise is not None
        noise = self._noise(rng, quicker_gaussians if is_quick else gaussians)
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        return Frames(sent, channel, noise, coded_proposal(link, self.snr_db).apply(rng, channel))

    def score_kinds(self, rule: Rule) -> tuple[str, ...]:
        return score_kinds(layout_of(self.link), rule)

    def score(self, kind: str, rounds: int, importance: Array | None) -> Score:
        return information_score(self.link, self.snr_db, rounds, kind == "joint", importance)

    def losses(self, frames: Frames, kinds: Collection[str], rounds: Sequence[int]) -> list[Losses]:
        rule = Rule("MMSE" if "linear" in kinds else "ML")
        return losses_by_side(self.loop, frames, rule, rounds)

    def turn(self, frames: Frames, sides: Array) -> None:
        turn_to(self.link, frames, sides)

    def loop(self, frames: Frames, stop: Array | None = None) -> CodedLoop:
        return CodedLoop(self.link, self.snr_db, frames, self._receiver(stop)["stop"])

    def decode(
        self, frames: Frames, loop: CodedLoop, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """A batch that was told to stop has finished none of its frames."""
        each = (Rounds(loop, rules) for rules in decoders)
        outcomes, iterations = zip(*((x.outcomes, x.iterations) for x in each), strict=True)
        finished = 0 if loop.is_stopped else None
        return np.stack(outcomes, axis=1)[:finished], np.stack(iterations, axis=1)[:finished]

    def examples(self, frames: Frames, rounds: int) -> Batch:
        """Under Chase combining the copies are further rows, and otherwise further vectors."""
        loop, heard = self.loop(frames), range(rounds - 1 if self.link.repeats else 0, rounds)
        y, H, bits, scrambling = map(np.hstack, zip(*map(loop.arrays.examples, heard), strict=True))
        return Batch(y, H, bits, scrambling, loop.messages, frames.weight)

    def signal(self, frames: Frames, loop: CodedLoop) -> Array:
        link, layout = self.link, layout_of(self.link)
        sent = np.zeros((link.L, link.streams, max(link.grid.lengths)), complex)
        for index, length in enumerate(link.grid.lengths):
            codewords = layout.codewords(loop.arrays.symbols(np.arange(1), index))
            sent[index, :, :length] = np.moveaxis(codewords, 2, 0).reshape(link.streams, length)
        return sent

    def details(
        self, frames: Frames, loop: CodedLoop, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        ended = Rounds(loop, rules)
        return {
            "sent": ("bit", loop.messages[0], "the message"),
            "found": ("bit", ended.messages[0].copy(), "the decoder's final answer"),
            "wrong_bits": ((), int(ended.outcomes["bits"][0]), "in the final answer"),
        }
