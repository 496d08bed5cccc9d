"""What a precoder and interferers make of a channel. Arrays are n x rounds x blocks x N x M."""

from collections.abc import Sequence

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from simulate.fading._beams import strongest_modes, whiten
from simulate.link.precoder import Precoder


def precoded(channel: Array, precoder: Precoder, layers: int) -> Array:
    """H W. Each round has its own W: `svd` takes the strongest modes of its mean H^H H."""
    M, shape = channel.shape[-1], (*channel.shape[:-1], layers)
    if precoder.matrix:
        return (channel.reshape(-1, M) @ np.asarray(precoder.matrix)).reshape(shape)
    rounds = channel.reshape(-1, *channel.shape[2:])
    if precoder.spec != "svd":
        return (rounds @ precoder.answers(rounds)).reshape(shape)
    rows = rounds.reshape(len(rounds), -1, M)
    return (rows @ strongest_modes(adjoint(rows) @ rows, layers)).reshape(shape)


def whitened(channel: Array, interferers: Sequence[Array]) -> Array:
    """The channel after a filter that makes the noise and these ... x N x 1 interferers white.

    They are whitened one by one, and each comes through the filters of those before it.
    """
    shape, N = channel.shape, channel.shape[-2]
    found, *left = (
        np.array(x, order="C").reshape(-1, N, x.shape[-1]) for x in (channel, *interferers)
    )
    while left:
        g = left.pop().view(float)
        for matrices in (found, *left):
            whiten(matrices.view(float), g)
    return found.reshape(shape)
