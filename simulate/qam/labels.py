"""The two labellings of QAM symbols. Both are Gray's, for each real symbol.

"gray" has the bits of the real part and then those of the imaginary part, and the lowest level is
all zeros. "nr" (3GPP TS 38.211) has their complements, taken from the two parts in turn.
"""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.qam.modulation import Modulation

LABELS = ("gray", "nr")


def gray_bits(levels: Array, modulation: Modulation) -> Array:
    """Of levels counted from 0, along a new last axis."""
    return (levels ^ (levels >> 1))[..., None] >> np.arange(modulation.bits, dtype=np.int8)[
        ::-1
    ] & 1


def in_nr_order(values: Array, modulation: Modulation) -> Array:
    """From ... x real symbols x bits to one last axis, with each symbol's two parts interleaved."""
    count = values.shape[-2] * modulation.bits
    order = np.arange(count).reshape(-1, modulation.width, modulation.bits).swapaxes(1, 2).ravel()
    return values.reshape(*values.shape[:-2], count).take(order, axis=-1)


def nr_levels(bits: Array, modulation: Modulation) -> Array:
    """The levels, counted from 0, that carry these NR bits along the last axis."""
    parts = 1 - bits.reshape(*bits.shape[:-1], -1, modulation.bits, modulation.width)
    binary = levels = parts[..., 0, :]
    for place in range(1, modulation.bits):
        binary = binary ^ parts[..., place, :]
        levels = 2 * levels + binary
    return levels.reshape(*bits.shape[:-1], -1)


def in_gray_order(values: Array, modulation: Modulation) -> Array:
    """The inverse of `in_nr_order`, but with one last axis."""
    parts = values.reshape(*values.shape[:-1], -1, modulation.bits, modulation.width)
    return parts.swapaxes(-1, -2).reshape(values.shape)


def likeliest_levels(llrs: Array) -> Array:
    """Counted from 0, for the LLRs of Gray's bits along the last axis."""
    binary = np.logical_xor.accumulate(llrs < 0, axis=-1)
    return (binary @ 2 ** np.arange(llrs.shape[-1])[::-1]).astype(np.int8)
