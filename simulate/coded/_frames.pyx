"""A coded frame's rounds, from its bits to their LLRs.

The encoder takes 64 frames at once, one in each bit of a word. The channel and the detector take
one in each lane of a vector.
"""

from libc.stdint cimport int32_t, int64_t, int8_t, uint64_t, uint8_t
from libc.string cimport memcpy, memset

from simulate._kernels.native cimport (
    REALS, Reals, add_rows, in_lane, larger, multiply, reals, signed_by_bits, smaller,
    store_singles,
)
from simulate._kernels.runtime cimport Arena
from simulate.coded.codes._ldpc cimport Rows, bounded, solve_sums
from simulate.qam.detectors._soft cimport RUN, SoftDetector

import numpy as np
from simulate._kernels.memory import kept_array

include "_air.pxi"


cdef class CodedFrames:
    """Some frames, whose `sent` has the k bits of each code block, and then the scrambling.

    A frame's words, of `word` bits each, follow each other. `places` are those of the bits that it
    sends, and `parts` each round's slice of them. `encoder` is the sums of an LDPC code, or a
    function that gives all those bits. With `syndromes`, the CRC is real.
    """

    cdef Air air
    cdef Arena arena
    cdef const int8_t[:, ::1] sent
    cdef const int64_t[::1] places
    cdef const int32_t[::1] syndromes
    cdef const int8_t[::1] stop
    cdef long k, code_blocks, word
    cdef bint repeats
    cdef object parts, encoder, arrays

    def __init__(
        self, *, frames, grid, layout, double gain, long k, long code_blocks, long word, places,
        parts, encoder, syndromes, stop,
    ):
        self.sent, self.places, self.syndromes, self.stop = frames.sent, places, syndromes, stop
        self.k, self.code_blocks, self.word, self.repeats = k, code_blocks, word, grid.repeats
        self.parts, self.encoder, self.arena = parts, encoder, Arena()
        if (
            frames.sent.shape[1] != code_blocks * k + len(places)
            or not 0 <= places.min() <= places.max() < code_blocks * word
            or (syndromes is not None and len(syndromes) != k)
        ):
            raise ValueError("the frames do not fit the code")
        self.arrays = new_air(&self.air, self.arena, frames, grid, layout, gain)

    cdef check_rows(self, array, long width):
        if np.shape(array) != (self.sent.shape[0], width):
            raise ValueError("the LLRs do not fit the frames")

    def losses(self, SoftDetector detector, long index, float[:, :, ::1] losses):
        """The nats that a round's LLRs lack, into 2 x frames x all bits that are sent.

        The second half is for the opposite noise.
        """
        cdef Round round
        cdef long start = self.parts[index].start, side
        memset(&round, 0, sizeof(Round))
        for side in range(2):
            self.check_rows(losses[side], self.places.shape[0])
            round.losses[side] = &losses[side, 0, start]
        round.word = losses.shape[2]
        if not self.send(detector, index, np.arange(losses.shape[1], dtype=np.int64), &round):
            losses[:] = 0

    def detect(self, SoftDetector detector, long index, frames, float[:, ::1] llrs):
        """Add a round's LLRs to these frames' words. False if a search did not end."""
        cdef Round round
        cdef long start = self.parts[index].start
        self.check_rows(llrs, self.code_blocks * self.word)
        memset(&round, 0, sizeof(Round))
        round.llrs, round.word = &llrs[0, 0], llrs.shape[1]
        round.places, round.is_first = &self.places[start], start == 0
        return self.send(detector, index, frames, &round)

    def detect_apart(
        self, SoftDetector detector, long index, const float[:, ::1] priors, float[:, ::1] llrs
    ):
        """The same for all frames, with an LLR for each bit that is sent. `priors` may be None."""
        cdef Round round
        cdef long n = self.parts[index].stop - self.parts[index].start
        cdef const int64_t[::1] places = np.arange(n, dtype=np.int64)
        self.check_rows(llrs, n)
        memset(&round, 0, sizeof(Round))
        round.llrs, round.word, round.places, round.is_first = &llrs[0, 0], n, &places[0], True
        if priors is not None:
            self.check_rows(priors, n)
            round.priors = &priors[0, 0]
        return self.send(detector, index, np.arange(llrs.shape[0], dtype=np.int64), &round)

    cdef int send(
        self, SoftDetector detector, long index, const int64_t[::1] frames, Round* round
    ) except -1:
        cdef long start = self.parts[index].start, n = self.parts[index].stop - start
        cdef long count = frames.shape[0], k = self.k, first = 0, some, block, i
        cdef Rows sums = self.encoder if isinstance(self.encoder, Rows) else None
        cdef const int8_t[:, ::1] encoded = self.encoder() if sums is None else None
        # Each code block's word overwrites the end of the one before, which is never sent.
        cdef long length = 0 if sums is None else self.code_blocks * self.word + sums.graph.length
        cdef uint64_t[::1] room = kept_array((2 * n + length,), np.uint64)
        cdef uint64_t* words = &room[0] + 2 * n
        round.first_copy, round.last_copy = 0 if self.repeats else index, index
        round.bits, round.scrambling = &room[0], &room[n]
        check_fits(&self.air, detector, round, n)
        with nogil:
            while first < count and not self.stop[0]:
                some = min(count - first, 64)
                i = self.code_blocks * k + start
                slice_bits(round.scrambling, self.sent, i, n, &frames[first], some)
                if length:
                    for block in range(self.code_blocks):
                        i = block * self.word
                        slice_bits(words + i, self.sent, block * k, k, &frames[first], some)
                        solve_sums(&sums.graph, words + i)
                    for i in range(n):
                        round.bits[i] = words[self.places[start + i]]
                else:
                    slice_bits(round.bits, encoded, start, n, &frames[first], some)
                for i in range(n):
                    round.bits[i] ^= round.scrambling[i]
                if not send_round(&self.air, detector, round, &frames[first], some):
                    break
                first += some
        return first == count

    def add(
        self, const float[:, ::1] heard, long index, const int64_t[::1] frames, float[:, ::1] llrs
    ):
        """As `detect`, from LLRs that are given."""
        cdef long start = self.parts[index].start, row, i
        self.check_rows(llrs, self.code_blocks * self.word)
        if np.shape(heard) != (frames.shape[0], self.parts[index].stop - start):
            raise ValueError("the LLRs do not fit the round")
        with nogil:
            for row in range(frames.shape[0]):
                if not start:
                    memset(&llrs[frames[row], 0], 0, 4 * llrs.shape[1])
                for i in range(heard.shape[1]):
                    llrs[frames[row], self.places[start + i]] += bounded(heard[row, i])

    def compare(self, const int8_t[:, ::1] found, const int64_t[::1] blocks):
        """The wrong bits of these code blocks, and whether the CRC passes each."""
        arrays = np.empty(blocks.shape[0], np.int32), np.empty(blocks.shape[0], np.int8)
        cdef int32_t[::1] wrong = arrays[0]
        cdef int8_t[::1] passes = arrays[1]
        cdef long k = self.k, row, i
        cdef const int8_t* sent
        cdef const int8_t* answer
        cdef int32_t count, syndrome
        cdef bint is_real = self.syndromes is not None
        if np.shape(found) != (self.sent.shape[0] * self.code_blocks, k):
            raise ValueError("the answers do not fit the frames")
        with nogil:
            for row in range(blocks.shape[0]):
                answer, count, syndrome = &found[blocks[row], 0], 0, 0
                sent = &self.sent[blocks[row] // self.code_blocks, 0]
                sent += blocks[row] % self.code_blocks * k
                for i in range(k):
                    count += answer[i] ^ sent[i]
                for i in range(k if count and is_real else 0):
                    syndrome ^= self.syndromes[i] & -(answer[i] ^ sent[i])
                wrong[row], passes[row] = count, not (syndrome if is_real else count)
        return arrays[0], arrays[1].view(bool)


cdef void slice_bits(
    uint64_t* words, const int8_t[:, ::1] bits, long start, long length, const int64_t* frames,
    long count,
) noexcept nogil:
    """Bit j of word i is bit `start` + i of the j-th of up to 64 frames."""
    cdef uint8_t[512] eights
    cdef const uint8_t* row
    cdef long done = 0, some, group, j, i
    memset(words, 0, 8 * length)
    while done < length:
        some = min(length - done, 512)
        for group in range(0, count, 8):
            memset(&eights[0], 0, some)
            for j in range(min(count - group, 8) - 1, -1, -1):
                row = <const uint8_t*>&bits[frames[group + j], start + done]
                for i in range(some):
                    eights[i] += eights[i] + row[i]
            for i in range(some):
                words[done + i] |= <uint64_t>eights[i] << group
        done += some
