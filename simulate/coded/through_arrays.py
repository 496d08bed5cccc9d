"""A coded frame's way through numpy, for the user's own detectors and for any set of points."""

import math
from functools import cached_property, lru_cache
from itertools import accumulate, cycle, pairwise

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.coded.black_box import sent_bits
from simulate.engine.point import Frames
from simulate.link import Link, Rule
from simulate.qam.alphabets import PointSet
from simulate.qam.black_box import detected_llrs
from simulate.qam.equivalent import equivalent_of
from simulate.qam.layout import layout_of


def vector_order(link: Link, index: int) -> Array:
    """For each of a round's space-time codewords in a frame's arrays, when it is sent."""
    columns = link.family.codeword_columns
    return np.array(link.grid.order(index)[::columns]) // columns


@lru_cache(maxsize=4)
def versions_of(link: Link) -> tuple[Array, list[slice]]:
    """The places in the word of all the bits that a frame sends, and each round's part of those."""
    assert link.fec
    each = [
        link.fec.places(l, link.modulation or "")
        for l in range(1, 2 if link.repeats else link.L + 1)
    ]
    if any(len(places) != n for places, n in zip(each, cycle(link.fec.round_bits))):
        raise InputError(
            f"places of {link.fec.name} must give n = {link.fec.sizes[1]} bits a round"
        )
    if link.is_wideband:
        orders = (vector_order(link, index) for index in range(len(each)))
        each = [np.reshape(x, (len(y), -1))[y].ravel() for x, y in zip(each, orders, strict=True)]
    parts = [slice(*ends) for ends in pairwise(accumulate(map(len, each), initial=0))]
    return np.concatenate(each).astype(np.int64), parts * (link.L // len(parts))


class ThroughArrays:
    def __init__(self, link: Link, gain: float, frames: Frames, stop: Array) -> None:
        assert link.fec
        self._link, self._fec, self._frames, self._stop = link, link.fec, frames, stop
        self._grid, self._layout, self._gain = link.grid, layout_of(link), gain
        self._places, self._parts = versions_of(link)
        self._messages, self._scrambling = np.split(frames.sent, [link.fec.sizes[0]], axis=1)

    @cached_property
    def encoded(self) -> Array:
        """All the bits that each frame would send, before they are scrambled."""
        return sent_bits(self._fec, self._messages, self._places)

    def _sent(self, open_frames: Array, index: int) -> Array:
        """A round's places in the alphabet: (frames times groups) x codewords x symbols."""
        part, alphabet = self._parts[index], self._layout.alphabet
        bits = self.encoded[open_frames, part] ^ self._scrambling[open_frames, part]
        symbols = self._layout.size // alphabet.points.shape[1]
        return alphabet.mapped(bits).reshape(len(bits) * self._grid.groups, -1, symbols)

    def symbols(self, open_frames: Array, index: int) -> Array:
        """The same as real symbols."""
        return self._layout.alphabet.coordinates(self._sent(open_frames, index))

    def _through(self, channel: Array, open_frames: Array, index: int) -> Array:
        """A round's channels as real matrices from symbols to what is received, for each group."""
        channel = channel[open_frames[:, None], list(self._grid.channels[index])]
        amplitude = math.sqrt(self._gain * self._grid.powers[index])
        received = np.tensordot(channel, amplitude * self._layout.basis, (3, 1))
        by_column = received.transpose(0, 1, 4, 2, 3)
        if (U := self._grid.together) > 1:  # each column has a matrix of its own
            by_column = by_column.reshape(len(channel), -1, U * U, *by_column.shape[3:])[
                :, :, :: U + 1
            ]
        A = np.concatenate([by_column.real, by_column.imag], axis=3)
        return A.reshape(len(open_frames) * self._grid.groups, -1, self._layout.size)

    def _received(self, known: Array | float, open_frames: Array, index: int) -> Array:
        """Through these real matrices, and the estimate's error, with the round's noise."""
        noise, error = self._frames.noise[:, index, : self._grid.lengths[index]], self._frames.error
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
        met = np.array(self._grid.channels)[copies].reshape(len(copies), self._grid.groups, -1)
        blocks = met.swapaxes(0, 1).reshape(self._grid.groups, -1)
        channel = self._frames.channel[open_frames[:, None, None], blocks]
        channel = channel.reshape(-1, *channel.shape[2:]).repeat(sent.shape[1], axis=0)
        shape = (len(channel), layout.columns.shape[1], 2 * link.N)
        noise = np.stack([self._received(0, open_frames, k).reshape(shape) for k in copies], axis=1)
        return Frames(sent.reshape(len(channel), -1), channel, noise, np.ones(len(channel)))

    def examples(self, index: int) -> tuple[Array, Array, Array, Array]:
        """y and H of a round's vectors, its bits and their scrambling, in the order of sending."""
        link, frames, part = self._link, np.arange(len(self._messages)), self._parts[index]
        copies = range(0 if link.repeats else index, index + 1)
        gain = self._gain * (1 if link.repeats else self._grid.powers[index])
        y, H = equivalent_of(self._layout).system(
            self._as_uncoded(frames, copies), gain, len(copies)
        )
        back, scrambling = np.argsort(vector_order(link, index)), self._scrambling[:, part]
        y, H = (x.reshape(len(frames), -1, *x.shape[1:])[:, back] for x in (y, H))
        bits, scrambling = (
            x.reshape(len(frames), len(back), -1)[:, back].reshape(len(frames), -1)
            for x in (self.encoded[:, part] ^ scrambling, scrambling)
        )
        return y, H, bits, scrambling

    def llrs(
        self, rule: Rule, index: int, open_frames: Array, priors: Array | None = None
    ) -> Array:
        """Of a round's n bits. Under Chase combining they come from all its copies so far."""
        link, alphabet = self._link, self._layout.alphabet
        signs = 1 - 2 * self._scrambling[open_frames, self._parts[index]]
        copies = range(0 if link.repeats else index, index + 1)
        if rule.detector:
            vectors = self._as_uncoded(open_frames, copies)
            power = 1 if link.repeats else self._grid.powers[index]  # the layout has each copy's
            prior = None if priors is None else (priors * signs).reshape(len(vectors.sent), -1)
            llrs = detected_llrs(link, self._gain * power, vectors, len(copies), rule, prior)
        else:
            assert isinstance(alphabet, PointSet)
            As, ys = zip(*(self._system(open_frames, copy) for copy in copies), strict=True)
            A, y = (np.hstack(As), np.dstack(ys)) if len(copies) > 1 else (As[0], ys[0])
            llrs = alphabet.llrs(A, y, rule, link.max_nodes, self._stop)
        return np.multiply(llrs.reshape(signs.shape), signs, dtype=np.float32)
