"""A batch's channels under the true law, as the lattice kernels take them."""

from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.draws import distinct_blocks, drawn_blocks
from simulate.fading.drift import drift_of
from simulate.fading.signalling import Signalling, as_complex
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


@lru_cache(maxsize=16)
def signalling_of(link: Link) -> Signalling:
    """Its steps are lattice vectors, and its blocks are places among a frame's channels."""
    size, uses = link.dimension, np.arange(link.L * link.T).reshape(link.L, -1)
    return Signalling(
        basis=as_complex(np.eye(size).reshape(size, -1, 2 * link.M)).swapaxes(1, 2),
        columns=uses % (size // (2 * link.M)),
        blocks=uses // (link.T // link.blocks) % (link.blocks * channel_rounds(link)),
        drift=drift_of(link),
    )
