"""Arrays of Gaussians of variance 1/2, in memory that is kept. gaussians.h has the methods."""

from libc.stdint cimport uint32_t, uint64_t

import numpy as np
from simulate._kernels.memory import kept_array

cdef extern from "gaussians.h" nogil:
    void numpys_gaussians(double* out, long count, uint64_t* words)
    void quick_gaussians(double* out, long count, const uint32_t* seeds)


cdef void fill_gaussians(double* out, long count, uint64_t* generator) noexcept nogil:
    """`generator` is a PCG64's state and its odd increment, each with the high half first."""
    numpys_gaussians(out, count, generator)


def gaussians(rng, shape):
    """The numbers of `rng.standard_normal(shape) * 0.5**0.5`, where `rng` is a PCG64."""
    array, state = kept_array(shape, float), rng.bit_generator.state
    cdef double[::1] out = array.reshape(-1)
    cdef uint64_t[4] words
    if state["bit_generator"] != "PCG64":
        raise ValueError("the generator must be a PCG64")
    words[0], words[1] = divmod(state["state"]["state"], 2**64)
    words[2], words[3] = divmod(state["state"]["inc"], 2**64)
    if array.size:
        with nogil:
            numpys_gaussians(&out[0], out.shape[0], &words[0])
    state["state"]["state"] = int(words[0]) << 64 | int(words[1])
    rng.bit_generator.state = state
    return array


def quicker_gaussians(rng, shape):
    """Other numbers, of seven digits. They suit noise, but not fades, whose depth they limit."""
    array = kept_array(shape, float)
    cdef double[::1] out = array.reshape(-1)
    cdef uint32_t[::1] seeds = rng.integers(2**32, size=64, dtype=np.uint32)
    if array.size:
        with nogil:
            quick_gaussians(&out[0], out.shape[0], &seeds[0])
    return array
