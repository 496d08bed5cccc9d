"""A batch's channels under the true law, and their mutual information after each round."""

import math

import numpy as np

from dmtkit._support.arrays import Array
from simulate.channels.information import nats_of, stacked_nats
from simulate.parts.forecasts import drawn_blocks, gain_at
from simulate.parts.link import Link


def distinct_blocks(link: Link, rounds: int | None = None) -> int:
    return max(own[-1] for own in link.round_blocks[:rounds]) + 1


def draw_channels(link: Link, count: int, rng: np.random.Generator) -> Array:
    """count x blocks x N x M. A lattice link has one round's blocks, or else every round's."""
    channel = drawn_blocks(link, count, distinct_blocks(link), rng)
    if link.is_qam or channel.shape[1] == link.blocks:
        return channel
    return np.ascontiguousarray(channel[:, np.ravel(link.round_blocks)])


def information(link: Link, snr_db: float, channel: Array) -> Array:
    """In bits per channel use, count x L, from each distinct block's channel."""
    blocks, gain = np.array(link.round_blocks), gain_at(link, snr_db)
    if link.combining.repeats:
        nats = stacked_nats(channel[:, blocks.T], gain).sum(axis=1)
    else:
        nats = nats_of(channel, gain)[:, blocks].sum(axis=2).cumsum(axis=1)
    return np.ascontiguousarray(nats / (link.blocks * math.log(2)))
