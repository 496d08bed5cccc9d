"""Received vectors with the labels of 5G, for the tests of soft detectors."""

import itertools

import numpy as np
from helpers import SEED

from dmtkit.fading import standard_channels
from simulate.qam.modulation import MODULATIONS


def nr_constellation(name):
    """By the formula of 3GPP TS 38.211: points, and the bits of each. Our BPSK is real."""
    width, depth = MODULATIONS[name].width, MODULATIONS[name].bits
    bits = np.array(list(itertools.product((0, 1), repeat=width * depth)))

    def level(signs):
        inner = 2 ** (signs.shape[1] - 1) - level(signs[:, 1:]) if signs.shape[1] > 1 else 1
        return signs[:, 0] * inner

    points = sum(1j**part * level(1 - 2 * bits[:, part::width]) for part in range(width))
    return points / np.sqrt(np.mean(np.abs(points) ** 2)), bits


def vectors(name, M, N, variance, count=30):
    rng = np.random.default_rng(SEED)
    H, x = standard_channels(rng, (count, N, M)), rng.choice(nr_constellation(name)[0], (count, M))
    return (H @ x[..., None])[..., 0] + variance**0.5 * standard_channels(rng, (count, N)), H


def max_log(costs, bits):
    """`costs` is ... x candidates, and `bits` candidates x bits."""
    sides = [np.where(bits == b, costs[..., None], np.inf).min(axis=-2) for b in (0, 1)]
    return sides[1] - sides[0]
