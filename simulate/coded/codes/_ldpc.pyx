"""Encoding and decoding on a sparse graph. Row i reads the bits `bits[starts[i]:starts[i + 1]]`."""

from libc.math cimport exp
from libc.stdint cimport int32_t, int64_t, int8_t, uint8_t

from simulate._kernels.masks cimport bits_of, choose, larger, less, mask_of, smaller, where
from simulate._kernels.runtime cimport Arena, must_stop
from simulate._kernels.vectors cimport LANES, Lanes, load, sign_each, size_each, splat, store

import numpy as np

# An LLR beyond this says no more, and its sums might overflow in single precision.
cdef float SUREST = 1e9

include "_min_sum.pxi"
include "_sum_product.pxi"


cdef check_graph(const int32_t[::1] starts, const int32_t[::1] bits, Py_ssize_t length):
    if starts[starts.shape[0] - 1] != bits.shape[0] or (np.diff(starts) < 1).any():
        raise ValueError("the rows do not fit the edges")
    if bits.shape[0] and not 0 <= np.min(bits) <= np.max(bits) < length:
        raise ValueError("the graph does not fit the frames")


def solve_in_turn(const int32_t[::1] starts, const int32_t[::1] bits, uint8_t[:, ::1] words):
    """Row by row, make a row's first bit the sum of its others. `words` is bits x packed frames."""
    cdef Py_ssize_t width = words.shape[1], row, edge, i
    cdef uint8_t* target
    cdef uint8_t* source
    check_graph(starts, bits, words.shape[0])
    with nogil:
        for row in range(starts.shape[0] - 1):
            target = &words[bits[starts[row]], 0]
            for edge in range(starts[row] + 1, starts[row + 1]):
                source = &words[bits[edge], 0]
                for i in range(width):
                    target[i] ^= source[i]


def added_up(const float[:, ::1] llrs, const int64_t[::1] places, Py_ssize_t length):
    """For each frame, the sum of the LLRs that were received for each bit."""
    cdef Py_ssize_t frame, i
    if places.shape[0] != llrs.shape[1] or not 0 <= np.min(places) <= np.max(places) < length:
        raise ValueError("the places do not fit the frames")
    array = np.zeros((llrs.shape[0], length), np.float32)
    cdef float[:, ::1] totals = array
    with nogil:
        for frame in range(llrs.shape[0]):
            for i in range(places.shape[0]):
                totals[frame, places[i]] += min(max(llrs[frame, i], -SUREST), SUREST)
    return array
