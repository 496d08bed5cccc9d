"""One receiver's way through the rounds of some coded frames.

A frame is sent again while any of its code blocks is open. With `passes`, the detector and the
decoder take turns within a round.
"""

from collections.abc import Sequence

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.memory import kept_array
from simulate.coded import black_box
from simulate.coded.codes._ldpc import Ending, added_up
from simulate.coded.codes.crc import pass_chances
from simulate.coded.loop import CodedLoop
from simulate.engine._rounds import OUTCOME
from simulate.link import Rule

# A surer prior tells a detector no more, and makes its search long.
_SUREST_PRIOR = 50


class Rounds:
    """It runs as it is made. Arrays of code blocks have those of a frame one after the other."""

    def __init__(self, loop: CodedLoop, rules: Sequence[Rule]) -> None:
        link, fec, count = loop.link, loop.fec, len(loop.messages)
        self._loop, self._rule, self._C = loop, rules[-1], fec.code_blocks
        blocks, self._k = count * self._C, fec.sizes[0] // self._C
        self._found = kept_array((blocks, self._k), np.int8)
        self._wrong, self._accepted = np.zeros(blocks, np.int32), np.zeros(blocks, bool)
        self._work, self._endings = np.zeros(blocks, np.int64), np.zeros(blocks, np.int8)
        # What the decoder has added to each LLR, where a later pass needs that.
        self._extrinsic = self._words() if self._rule.passes > 1 else None
        more = [("passable", "f8", (link.L,)), ("passable_bits", "f8"), ("extra_passes", "i8")]
        self.outcomes = np.zeros(count, OUTCOME.descr + more)
        self.iterations = np.zeros((count, link.L), np.int64)
        self._run(rules)

    @property
    def messages(self) -> Array:
        """The final answers."""
        return self._found.reshape(len(self.outcomes), -1)

    def _words(self) -> Array:
        return kept_array((len(self._found), self._loop.word), np.float32)

    def _frames_of(self, blocks: Array) -> Array:
        return blocks if self._C == 1 else np.unique(blocks // self._C)

    def _by_frames(self, array: Array) -> Array:
        return array.reshape(len(self.outcomes), -1)

    def _run(self, rules: Sequence[Rule]) -> None:
        loop, outcomes = self._loop, self.outcomes
        blocks, llrs = np.arange(len(self._found)), self._words()
        for index, rule in enumerate(rules):
            frames, is_decoded = self._frames_of(blocks), rule.search != "SKIP"
            # A round that is not decoded is still detected, for the rounds after it.
            if is_decoded or not loop.link.repeats:
                loop.add_llrs(self._rule, index, frames, self._by_frames(llrs))
            if is_decoded and not loop.is_stopped:
                outcomes["rounds"][frames] = index + 1
                blocks = self._later_passes(index, self._decode(index, blocks, llrs), llrs)
            if loop.is_stopped or not len(blocks):
                break
        accepted = self._by_frames(self._accepted).all(axis=1)
        outcomes["bits"] = wrong = self._by_frames(self._wrong).sum(axis=1)
        # A decoder that gives its own ACK must answer in round L, as the paper's does.
        outcomes["wrong"] = (wrong > 0) | ~(accepted | loop.fec.gives_ack)
        outcomes["missed"] = accepted & (wrong > 0)

    def _decode(self, index: int, blocks: Array, llrs: Array, *, is_again: bool = False) -> Array:
        """It gives the blocks that stay open."""
        loop, fec, ack = self._loop, self._loop.fec, None
        if fec.ldpc:
            results = self._found, self._work, self._endings, self._extrinsic
            loop.decoder(index, for_few=is_again).decode_into(
                llrs, blocks, *results, loop.stop_flag
            )
        else:
            heard, self._endings[blocks] = llrs[blocks], Ending.MET
            self._found[blocks], ack, self._work[blocks] = black_box.decoded(fec, heard, index + 1)
        if loop.is_stopped:
            return blocks[:0]
        wrong, passes = loop.compare(self._found, blocks)
        if crc := fec.real_crc:
            # An undecided bit comes out as 0, and zeros would pass a real CRC.
            offered = (self._endings[blocks] != Ending.UNDECIDED) & (True if ack is None else ack)
            passes, chances = passes & offered, pass_chances(self._k, crc)[wrong] * offered
            self.outcomes["passable"][blocks, index] += chances
            self.outcomes["passable_bits"][blocks] += chances * wrong * (index < loop.link.L - 1)
        elif ack is not None:
            passes = ack
        self._wrong[blocks], self._accepted[blocks] = wrong, passes
        np.add.at(self.iterations[:, index], blocks // self._C, self._work[blocks])
        return blocks[~passes]

    def _posteriors(self, frames: Array, llrs: Array) -> Array:
        """Of these frames' words, from the LLRs that their blocks were last decoded with."""
        heard = self._by_frames(llrs)[frames]
        if not self._loop.fec.ldpc:
            return black_box.posteriors(self._loop.fec, heard)
        assert self._extrinsic is not None
        return heard + self._by_frames(self._extrinsic)[frames]

    def _later_passes(self, index: int, blocks: Array, llrs: Array) -> Array:
        """A sent bit's prior is the decoder's posterior, less what its own detection gave that."""
        if self._rule.passes == 1 or not len(blocks):
            return blocks
        places, frames = self._loop.heard_places(index), self._frames_of(blocks)
        some, again = self._loop.of_frames(frames), self._words()
        detected = some.llrs_so_far(self._rule, index)
        for _ in range(1, self._rule.passes):
            priors = self._posteriors(frames, llrs)[:, places] - detected
            if self._C > 1:  # the blocks that were accepted are known
                is_known = self._by_frames(self._accepted)[frames][:, places // self._loop.word]
                signs = 1 - 2 * some.arrays.encoded[:, : len(places)]
                priors = np.where(is_known, _SUREST_PRIOR * signs, priors)
            priors = np.ascontiguousarray(priors.clip(-_SUREST_PRIOR, _SUREST_PRIOR), np.float32)
            detected, llrs = some.llrs_so_far(self._rule, index, priors), again
            self._by_frames(llrs)[frames] = added_up(detected, places, self._C * self._loop.word)
            self.outcomes["extra_passes"][frames] += 1
            if not len(blocks := self._decode(index, blocks, llrs, is_again=True)):
                break
            if not (is_open := np.isin(frames, self._frames_of(blocks))).all():
                frames, detected, some = frames[is_open], detected[is_open], some.of_frames(is_open)
        return blocks
