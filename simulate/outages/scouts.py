"""A check on the levels: importance sampling that makes whole channels weak or strong at random.

It finds a way to fail that the information gives no hint of on milder channels. It is too crude to
measure most protocols.
"""

import math

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.fading.mixtures import PLAIN_SHARE
from simulate.outages.event import Event

_STRONGER = (4.0, 16.0)


def scouted(event: Event, count: int, rng: np.random.Generator) -> Array:
    """The weights of those among so many draws that are in outage.

    Inputs of variance v have the density v^-n exp(-|z|^2 (1 / v - 1)) over the true one.
    """
    sizes = np.array([path.inputs for path in event.paths])
    weakest = -math.log10(max(event.snr, 1)) - 8
    variances = np.append(_STRONGER, 10 ** np.arange(-0.5, weakest, -0.5))
    chances = np.array([0, 1 / len(sizes), 0.5, 1])  # that a channel is changed
    shares = np.array([PLAIN_SHARE, *[(1 - PLAIN_SHARE) / 3] * 3])
    is_changed = rng.random((count, len(sizes))) < rng.choice(chances, (count, 1), p=shares)
    scales = np.where(is_changed, np.sqrt(rng.choice(variances, is_changed.shape)), 1)
    white = standard_channels(rng, (count, sizes.sum())) * scales.repeat(sizes, axis=1)
    white = white[event.margins(event.of_white(rng)(white)) < 0]
    energies = np.add.reduceat(np.abs(white) ** 2, sizes.cumsum() - sizes, axis=1)
    logs = -sizes[:, None] * np.log(variances) - energies[..., None] * (1 / variances - 1)
    ratios = np.exp(np.minimum(special.logsumexp(logs, axis=2, b=1 / len(variances)), 600))
    each = np.log(1 - chances + chances * ratios[..., None] + 1e-300).sum(axis=1)
    return np.exp(-special.logsumexp(each, axis=1, b=shares)) if len(white) else np.zeros(0)
