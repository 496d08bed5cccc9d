"""One SNR point's frames, for a coded link."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.coded.codes.crc import crc_of, passes
from simulate.coded.fec import LdpcFec
from simulate.coded.proposal import coded_proposal
from simulate.engine._rounds import OUTCOME
from simulate.engine.point import FRAME_STREAM, Frames, Point
from simulate.fading.draws import gain_at, information
from simulate.link import Link, Rule
from simulate.qam.black_box import detected_llrs
from simulate.qam.codes.space_time import layout_of


class CodedLoop:
    """Some frames on their way from the encoder to the decoder."""

    def __init__(self, link: Link, snr_db: float, frames: Frames, stop: Array) -> None:
        assert isinstance(link.fec, LdpcFec)
        self._link, self._frames, self._stop = link, frames, stop
        self._code, self._crc, self._layout = link.fec.ldpc, link.fec.crc, layout_of(link)
        self._modulation, self._gain = link.modulation or "", gain_at(link, snr_db)
        self._versions = link.fec.versions(1 if link.combining.repeats else link.L)
        self.information = information(link, snr_db, frames.channel)
        self.messages, scrambling = np.split(frames.sent, [self._code.k], axis=1)
        self._scrambling = scrambling.reshape(len(scrambling), -1, self._code.n)

    @cached_property
    def _scrambled(self) -> Array:
        """The bits of each version: frames x versions x n."""
        places = self._code.places_of(self._versions, self._modulation)
        by_bit = self._code.codewords(self.messages).T[places]
        return np.ascontiguousarray(by_bit.transpose(2, 0, 1)) ^ self._scrambling

    def _sent(self, open_frames: Array, index: int) -> Array:
        """A round's places in the alphabet: (frames times blocks) x codewords x symbols."""
        bits, alphabet = (
            self._scrambled[open_frames, index % len(self._versions)],
            self._layout.alphabet,
        )
        symbols = self._layout.size // alphabet.points.shape[1]
        return alphabet.mapped(bits).reshape(len(bits) * self._link.blocks, -1, symbols)

    def symbols(self, open_frames: Array, index: int) -> Array:
        """The same as real symbols."""
        return self._layout.alphabet.coordinates(self._sent(open_frames, index))

    def _through(self, channel: Array, open_frames: Array, index: int) -> Array:
        """A round's channels as real matrices from symbols to what is received, for each block."""
        channel = channel[open_frames[:, None], list(self._link.round_blocks[index])]
        received = np.tensordot(channel, math.sqrt(self._gain) * self._layout.basis, (3, 1))
        by_column = received.transpose(0, 1, 4, 2, 3)
        A = np.concatenate([by_column.real, by_column.imag], axis=3)
        return A.reshape(len(open_frames) * self._link.blocks, -1, self._layout.size)

    def _received(self, known: Array | float, open_frames: Array, index: int) -> Array:
        """Through these real matrices, and the estimate's error, with the round's noise."""
        noise, error = self._frames.noise[:, index], self._frames.error
        noise = noise if len(noise) == len(open_frames) else noise[open_frames]
        A = known if error is None else known + self._through(error, open_frames, index)
        if not isinstance(A, np.ndarray):
            return noise
        y = self.symbols(open_frames, index) @ np.ascontiguousarray(A.swapaxes(1, 2))
        return np.add(y, noise.reshape(y.shape), out=y)

    def _system(self, open_frames: Array, index: int) -> tuple[Array, Array]:
        """A and y of one round, as `qam.soft` takes them, for each frame and block."""
        A = self._through(self._frames.channel, open_frames, index)
        return A, self._received(A, open_frames, index)

    def _as_uncoded(self, open_frames: Array, copies: range) -> Frames:
        """Each space-time codeword as a frame of its own, whose rounds are these copies."""
        link, layout = self._link, self._layout
        sent = self._sent(open_frames, copies[0])
        blocks = np.array(link.round_blocks)[copies].T
        channel = self._frames.channel[open_frames[:, None, None], blocks]
        channel = channel.reshape(-1, *channel.shape[2:]).repeat(sent.shape[1], axis=0)
        shape = (len(channel), layout.columns.shape[1], 2 * link.N)
        noise = np.stack([self._received(0, open_frames, k).reshape(shape) for k in copies], axis=1)
        return Frames(sent.reshape(len(channel), -1), channel, noise, np.ones(len(channel)))

    def _llrs(self, open_frames: Array, index: int, rule: Rule) -> Array:
        """Of a round's n bits. Under Chase combining they come from all its copies so far."""
        link = self._link
        copies = range(0 if link.combining.repeats else index, index + 1)
        if rule.detector:
            vectors = self._as_uncoded(open_frames, copies)
            llrs = detected_llrs(link, self._gain, vectors, len(copies), rule)
        else:
            As, ys = zip(*(self._system(open_frames, copy) for copy in copies), strict=True)
            A, y = (np.hstack(As), np.dstack(ys)) if len(copies) > 1 else (As[0], ys[0])
            llrs = self._layout.alphabet.llrs(A, y, rule, link.max_nodes, self._stop)
        signs = 1 - 2 * self._scrambling[open_frames, index % len(self._versions)]
        return np.multiply(llrs.reshape(signs.shape), signs, dtype=np.float32)

    def decode(self, rules: Sequence[Rule]) -> tuple[Array, Array, Array]:
        """One decoder's outcomes, its iterations in each round, and the messages that it finds."""
        count, link = len(self.messages), self._link
        outcomes, iterations = np.zeros(count, OUTCOME), np.zeros((count, link.L), np.int64)
        llrs = np.empty((count, len(self._versions), self._code.n), np.float32)
        found, open_frames = np.empty_like(self.messages), np.arange(count)
        for index, rule in enumerate(rules):
            part = index % len(self._versions)
            if rule.search != "SKIP" or not link.combining.repeats:
                # A round that is not decoded is still detected, for the rounds after it.
                llrs[open_frames, part] = self._llrs(open_frames, index, rules[-1])
            if rule.search == "SKIP":
                continue
            found[open_frames], iterations[open_frames, index] = self._code.soft_decode(
                llrs[open_frames, : part + 1],
                self._versions[: part + 1],
                self._modulation,
                self._stop,
            )
            wrong = np.count_nonzero(found[open_frames] != self.messages[open_frames], axis=1)
            outcomes["rounds"][open_frames], outcomes["bits"][open_frames] = index + 1, wrong
            accepted = passes(found[open_frames], self._crc) if self._crc else wrong == 0
            outcomes["missed"][open_frames] = accepted & (wrong > 0)
            if not len(open_frames := open_frames[~accepted]):
                break
        outcomes["wrong"] = outcomes["bits"] > 0
        return outcomes, iterations, found

    @property
    def is_stopped(self) -> bool:
        return bool(self._stop[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class CodedPoint(Point):
    """What a frame has `sent` is its block with the CRC, and then each version's scrambling."""

    def true_frames(self, batch: int) -> Frames:
        link, rng = self.link, self._generator(batch, FRAME_STREAM)
        assert isinstance(link.fec, LdpcFec)
        count = link.family.batch_size
        k, n = link.fec.sizes
        length = k + n * (1 if link.combining.repeats else link.L)
        packed = rng.integers(256, size=(count, -(-length // 8)), dtype=np.uint8)
        sent = np.unpackbits(packed, axis=1, count=length).view(np.int8)
        if crc := link.fec.crc:
            sent[:, k - crc : k] = crc_of(sent[:, : k - crc], crc)
        channel, noise = self._channels(batch, rng), self._noise(rng)
        if self.sampler == "plain":
            return Frames(sent, channel, noise, np.ones(count))
        return Frames(sent, channel, noise, coded_proposal(link, self.snr_db).apply(rng, channel))

    def loop(self, frames: Frames, stop: Array | None = None) -> CodedLoop:
        return CodedLoop(self.link, self.snr_db, frames, self._receiver(stop)["stop"])

    def decode(
        self, frames: Frames, loop: CodedLoop, decoders: Sequence[Sequence[Rule]]
    ) -> tuple[Array, Array]:
        """A batch that was told to stop has finished none of its frames."""
        outcomes, iterations, _ = zip(*map(loop.decode, decoders), strict=True)
        finished = 0 if loop.is_stopped else None
        return np.stack(outcomes, axis=1)[:finished], np.stack(iterations, axis=1)[:finished]

    def signal(self, frames: Frames, loop: CodedLoop) -> Array:
        link, layout = self.link, layout_of(self.link)
        sent = np.array([layout.codewords(loop.symbols(np.arange(1), l)) for l in range(link.L)])
        return np.moveaxis(sent, 3, 1).reshape(link.L, link.M, link.T)

    def blocks(self) -> Array:
        return np.repeat(self.link.round_blocks, self.link.T // self.link.blocks, axis=1)

    def details(
        self, frames: Frames, loop: CodedLoop, rules: Sequence[Rule]
    ) -> dict[str, tuple[Any, Any, str]]:
        outcomes, _, found = loop.decode(rules)
        return {
            "sent": ("bit", loop.messages[0], "the message"),
            "found": ("bit", found[0], "the decoder's final answer"),
            "wrong_bits": ((), int(outcomes["bits"][0]), "in the final answer"),
        }
