"""A rotation that mixes each block of a direct sum with its two neighbours only.

Under a full rotation, the blocks that a search meets first are left with the channel's weak
directions, and their trees explode. Under this one, each block gets nearly the whole channel.
"""

from itertools import pairwise

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.lattice.searches.arithmetic import random_rotation


def window_edges(edges: list[int], step: int, least: int) -> list[int]:
    """Multiples of `step` near the blocks' middles, with windows of `least` around each block."""
    size, blocks = edges[-1], list(pairwise(edges))
    middles = {(start + stop + step) // (2 * step) * step for start, stop in blocks}
    cuts = middles.difference(edges) | {0, size}
    for start, stop in blocks:
        while True:
            low, high = max(x for x in cuts if x <= start), min(x for x in cuts if x >= stop)
            if high - low >= min(least, size):
                break
            cuts.remove(high if high < size else low)
    return sorted(cuts)


def banded_rotation(edges: list[int], M: int, L: int, rng: np.random.Generator) -> Array:
    """Each window is turned at random, and takes the same channel uses of all L rounds."""
    size, step = edges[-1], 2 * M * L
    if size % step:
        raise InputError(f"the lattice coupled needs a multiple of 2ML = {step} dimensions")
    rotation = np.zeros((size, size))
    # With under M channel uses a round, a block could not have full transmit diversity.
    for start, stop in pairwise(window_edges(edges, step, M * step)):
        rotation[start:stop, start:stop] = random_rotation(stop - start, rng)
    return rotation.reshape(size, -1, L, 2 * M).transpose(0, 2, 1, 3).reshape(size, size)
