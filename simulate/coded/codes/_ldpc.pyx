"""Encoding and decoding on a sparse graph."""

from libc.math cimport exp, log
from libc.stdint cimport int16_t, int32_t, int64_t, int8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from simulate._kernels.native cimport (
    FLOATS, MOST_SHORTS, SHORTS, Floats, Shorts, both, either, fetch_early, filled, floats, halved,
    if_less, is_clear, lane_numbers, larger, less_where, load, negatives, rough_inverse_square,
    scaled, shorts, signed_by, size_of, smaller, store, unlike,
)
from simulate._kernels.runtime cimport must_stop
from simulate._kernels.vectors cimport nearest, root

import numpy as np
from simulate._kernels.memory import kept_array

cdef enum:
    MIN_SUM
    SUM_PRODUCT
    FIXED_POINT


cdef inline Ending ending(bint has_decided, bint meets_checks) noexcept nogil:
    return (MET if meets_checks else UNMET) if has_decided else UNDECIDED


cdef inline void* take(char** room, long size) noexcept nogil:
    """The next bytes of the room, in whole vectors."""
    room[0] += (size + 63) & -64
    return room[0] - ((size + 63) & -64)


include "_checks.pxi"
include "_quantising.pxi"
include "_across_frames.pxi"
include "_across_lifting.pxi"
include "_sum_product.pxi"


cdef class Rows:
    """A sparse matrix, as the kernels take it."""

    def __init__(self, starts, bits, long length):
        self.starts, self.bits = np.array(starts, np.int32), np.array(bits, np.int32)
        if self.starts[0] or self.starts.max() != len(bits) or (np.diff(self.starts) < 1).any():
            raise ValueError("the rows do not fit the edges")
        if ((self.bits < 0) | (self.bits >= length)).any():
            raise ValueError("the edges do not fit the bits")
        self.graph = Graph(len(starts) - 1, length, address_of(self.starts), address_of(self.bits))

    def solve_in_turn(self, uint64_t[:, ::1] words):
        """Make each row's first bit the sum of its others. `words` is sets of 64 frames x bits."""
        cdef long index
        if words.shape[1] != self.graph.length:
            raise ValueError("the words do not fit the sums")
        with nogil:
            for index in range(words.shape[0]):
                solve_sums(&self.graph, &words[index, 0])


cdef const int32_t* address_of(const int32_t[::1] array):
    return &array[0] if array.shape[0] else NULL


cdef class Decoder:
    """For words of which the checks read the bits at `places`. Threads may share it.

    With `shifts`, the checks are a base graph, and `places` has the Z bits of each of its columns.
    The message is then followed by `fillers`, which are 0 and have no place in the word.
    """

    def __init__(
        self, Rows checks, places, long wanted, algorithm, int iterations, *, scale=None,
        offset=None, shifts=(), long Z=1, long fillers=0,
    ):
        cdef Plan* plan = &self.plan
        places, shifts = np.array(places, np.int32), np.array(shifts, np.int32)
        self.algorithm = ("min-sum", "sum-product", "fixed-point").index(algorithm)
        self.arrays, self.edges = (checks, places), Z * len(checks.bits)
        if (
            len(places) + fillers != Z * checks.graph.length or not 0 < wanted <= len(places)
            or (np.diff(places) < 1).any() or not np.array_equal(places[:wanted], range(wanted))
            or (Z > 1 and not (Z >= MOST_SHORTS and self.algorithm != SUM_PRODUCT))
            or (Z > 1 and len(shifts) != len(checks.bits)) or ((shifts < 0) | (shifts >= Z)).any()
        ):
            raise ValueError("the checks do not fit the word")
        plan.graph, plan.places, plan.extent = checks.graph, address_of(places), places.max() + 1
        plan.wanted, plan.most_iterations = wanted, iterations
        rows = np.arange(checks.graph.rows, dtype=np.int32)
        ends = np.flatnonzero(np.diff(np.diff(checks.starts), append=0)).astype(np.int32)
        alike = ends[np.searchsorted(ends, rows)] + 1 - rows
        plan.alike, plan.Z, plan.fillers = address_of(alike), Z, fillers
        self.arrays += (alike,)
        if Z > 1:
            lanes = FLOATS if self.algorithm == MIN_SUM else SHORTS
            reads, wrapped = lifted_places(checks, shifts, Z, lanes)
            plan.reads, plan.wrapped = address_of(reads), address_of(wrapped)
            self.arrays += (reads, wrapped)
        # A bit's total is its LLR and a message from each of its checks, and must fit 16 bits.
        plan.largest = 32767 // (max(np.bincount(checks.bits, minlength=1).max(), 3) + 1)
        plan.is_plain = not (scale is None and offset is None)
        plan.scale, plan.offset = round(2**15 * (scale or 1)), offset or 0
        # In bytes. That is enough for each algorithm, and a page that is not touched costs nothing.
        lanes = 64 if Z == 1 else 4 * (Z + MOST_SHORTS)
        self.room = lanes * (len(checks.bits) + 2 * checks.graph.length) + 4 * plan.extent + 2048

    @property
    def extent(self):
        """How many of a word's first bits it reads."""
        return self.plan.extent

    cdef void run(self, const Blocks* blocks, char* room) noexcept nogil:
        """`room` has as many bytes as this decoder's, and starts at a multiple of 64."""
        if self.algorithm == SUM_PRODUCT:
            sum_product(&self.plan, blocks, room)
        elif self.plan.Z == 1 and self.algorithm == MIN_SUM:
            across_frames(&self.plan, blocks, room, <float*>NULL)
        elif self.plan.Z == 1:
            across_frames(&self.plan, blocks, room, <int16_t*>NULL)
        elif self.algorithm == MIN_SUM:
            across_lifting(&self.plan, blocks, room, <float*>NULL)
        else:
            across_lifting(&self.plan, blocks, room, <int16_t*>NULL)

    def decode_into(
        self, const float[:, ::1] llrs, const int64_t[::1] chosen, int8_t[:, ::1] found,
        int64_t[::1] iterations, int8_t[::1] endings, float[:, ::1] extrinsic,
        const int8_t[::1] stop,
    ):
        """The chosen words. The other arrays have a row for each word. `extrinsic` may be None."""
        cdef long count = llrs.shape[0]
        if not chosen.shape[0]:
            return
        if (
            llrs.shape[1] < self.plan.extent or not 0 <= np.min(chosen) <= np.max(chosen) < count
            or (found.shape[0], found.shape[1]) != (count, self.plan.wanted)
            or not iterations.shape[0] == endings.shape[0] == count
            or (extrinsic is not None and np.shape(extrinsic) != np.shape(llrs))
        ):
            raise ValueError("the decoder does not fit the words")
        cdef int8_t[::1] room = kept_array((self.room,), np.int8)
        cdef Blocks blocks = Blocks(
            chosen.shape[0], &chosen[0], &llrs[0, 0], llrs.shape[1], &found[0, 0], &iterations[0],
            &endings[0], NULL, &stop[0],
        )
        if extrinsic is not None:
            blocks.extrinsic = &extrinsic[0, 0]
        with nogil:
            self.run(&blocks, <char*>&room[0])


def added_up(const float[:, ::1] llrs, const int64_t[::1] places, long length):
    """For each frame, the sum of the LLRs that were received for each bit."""
    cdef long frame, i
    if places.shape[0] != llrs.shape[1] or not 0 <= np.min(places) <= np.max(places) < length:
        raise ValueError("the places do not fit the frames")
    array = kept_array((llrs.shape[0], length), np.float32)
    cdef float[:, ::1] totals = array
    with nogil:
        for frame in range(llrs.shape[0]):
            memset(&totals[frame, 0], 0, 4 * length)
            for i in range(places.shape[0]):
                totals[frame, places[i]] += bounded(llrs[frame, i])
    return array
