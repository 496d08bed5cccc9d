"""Some frames of a coded link on the air: from their bits to their LLRs."""

from functools import cached_property, lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.memory import kept_array
from simulate.coded._frames import CodedFrames
from simulate.coded.codes._ldpc import Decoder
from simulate.coded.codes.crc import syndromes
from simulate.coded.through_arrays import ThroughArrays, versions_of
from simulate.engine.point import Frames
from simulate.fading.front_end import gain_at, information
from simulate.link import Link, Rule
from simulate.qam.alphabets import PointSet
from simulate.qam.detectors._soft import SoftDetector
from simulate.qam.layout import layout_of
from simulate.qam.soft import out_of_nodes

_PARTS, _MOST_PARTS = 16, 32  # of a word whose losses are told apart: for each round, and in all


@lru_cache(maxsize=32)
def _decoder(link: Link, index: int, for_few: bool) -> Decoder:
    """For any of the code blocks, after this round."""
    assert link.fec
    (places, parts), code = versions_of(link), link.fec.ldpc
    heard = np.flatnonzero(np.bincount(places[: parts[index].stop] % code.H.shape[1]))
    return code.decoder_for(heard, for_few=for_few)


@lru_cache(maxsize=4)
def _words_of(link: Link) -> tuple[Array, int]:
    """The places of the bits that a frame sends, with each word cut to the length that is given."""
    assert link.fec
    places, fec = versions_of(link)[0], link.fec
    if not fec.ldpc:
        return places, fec.word_length(int(places.max()) + 1)
    word = max(_decoder(link, link.L - 1, for_few).extent for for_few in (False, True))
    blocks, places = np.divmod(places, fec.ldpc.H.shape[1])
    return blocks * word + places, word


@lru_cache(maxsize=32)
def word_parts(link: Link, rounds: int) -> Array:
    """For each bit of so many rounds, its part of the word. All code blocks have the same parts."""
    places, word = _words_of(link)
    heard, ranks = np.unique(
        places[: versions_of(link)[1][rounds - 1].stop] % word, return_inverse=True
    )
    count = min(_PARTS * (1 if link.repeats else rounds), _MOST_PARTS, len(heard))
    return ranks * count // len(heard)


class CodedLoop:
    def __init__(self, link: Link, snr_db: float, frames: Frames, stop: Array) -> None:
        assert link.fec
        self.link, self.fec, self.stop_flag = link, link.fec, stop
        self._frames, self._snr_db, self._layout = frames, snr_db, layout_of(link)
        (self._places, self.word), self._parts = _words_of(link), versions_of(link)[1]
        self.arrays = ThroughArrays(link, gain_at(link, snr_db), frames, stop)
        self.messages = frames.sent[:, : link.fec.sizes[0]]

    def of_frames(self, chosen: Array) -> "CodedLoop":
        return CodedLoop(self.link, self._snr_db, self._frames.take(chosen), self.stop_flag)

    @property
    def is_stopped(self) -> bool:
        return bool(self.stop_flag[0])

    @cached_property
    def information(self) -> Array:
        return information(self.link, self._snr_db, self._frames.channel)

    @cached_property
    def _compiled(self) -> CodedFrames:
        fec, arrays, k = self.fec, self.arrays, self.messages.shape[1] // self.fec.code_blocks
        return CodedFrames(
            frames=self._frames,
            grid=self.link.grid,
            layout=self._layout,
            gain=gain_at(self.link, self._snr_db),
            k=k,
            code_blocks=fec.code_blocks,
            word=self.word,
            places=self._places,
            parts=self._parts,
            encoder=fec.ldpc.encoder if fec.ldpc else lambda: arrays.encoded,
            syndromes=syndromes(k, fec.real_crc) if fec.real_crc else None,
            stop=self.stop_flag,
        )

    def is_compiled(self, rule: Rule) -> bool:
        return not (rule.detector or isinstance(self._layout.alphabet, PointSet))

    def _detector(self, index: int, rule: Rule, *, with_priors: bool = False) -> SoftDetector:
        link, layout = self.link, self._layout
        rows = 2 * link.N * layout.basis.shape[2] * (index + 1 if link.repeats else 1)
        sizes = rows, layout.size, layout.modulation
        return SoftDetector(*sizes, rule, link.max_nodes, self.stop_flag, with_priors=with_priors)

    def _check_end(self, has_ended: bool) -> None:
        if not (has_ended or self.is_stopped):
            raise out_of_nodes(self.link.max_nodes)

    def decoder(self, index: int, *, for_few: bool) -> Decoder:
        return _decoder(self.link, index, for_few)

    def compare(self, found: Array, blocks: Array) -> tuple[Array, Array]:
        """The wrong bits of these code blocks, and whether the CRC passes each."""
        return self._compiled.compare(found, blocks)

    def add_llrs(self, rule: Rule, index: int, frames: Array, words: Array) -> None:
        """A round's, to these frames' words. With Chase combining they replace the old ones."""
        if self.is_compiled(rule):
            self._check_end(
                self._compiled.detect(self._detector(index, rule), index, frames, words)
            )
        else:
            self._compiled.add(self.arrays.llrs(rule, index, frames), index, frames, words)

    def heard_places(self, index: int) -> Array:
        return self._places[: self._parts[index].stop]

    def llrs_so_far(self, rule: Rule, index: int, priors: Array | None = None) -> Array:
        """Of the bits at `heard_places`, each without its own prior."""
        frames, each = np.arange(len(self.messages)), []
        for l in range(index if self.link.repeats else 0, index + 1):
            part = self._parts[l]
            prior = None if priors is None else np.ascontiguousarray(priors[:, part])
            if not self.is_compiled(rule):
                each.append(self.arrays.llrs(rule, l, frames, prior))
                continue
            detector = self._detector(l, rule, with_priors=prior is not None)
            each.append(kept_array((len(frames), part.stop - part.start), np.float32))
            self._check_end(self._compiled.detect_apart(detector, l, prior, each[-1]))
        return np.hstack(each)

    def write_losses(self, rule: Rule, index: int, losses: Array) -> None:
        """A round's, into 2 x frames x all bits: under the noise, and under its opposite."""
        self._compiled.losses(self._detector(index, rule), index, losses)
