"""A batch's channels under the true law, as the lattice kernels take them."""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.draws import distinct_blocks, drawn_blocks
from simulate.link import Link


def channel_rounds(link: Link) -> int:
    """The rounds for which a frame holds channels: 1 if all meet the same, and otherwise L."""
    return 1 if distinct_blocks(link) == link.blocks else link.L


def draw_channels(link: Link, count: int, rng: np.random.Generator) -> Array:
    """count x (`channel_rounds` times the blocks of a round) x N x M."""
    channel = drawn_blocks(link, count, distinct_blocks(link), rng)
    if channel_rounds(link) == 1:
        return channel
    return np.ascontiguousarray(channel[:, np.ravel(link.round_blocks)])
