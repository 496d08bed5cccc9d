"""How many frames each stratum of a ladder gets, from the few that failed in a pilot run."""

from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array

_EVEN_SHARE = 0.1
_CEILINGS = (0.999, 0.5, 0.15, 0.04, 0.01)
# Past the stratum that leaves so little of the errors on its milder side, each gets this much of
# the frames of the one before.
_MILD_REST, _MILD_DECAY = 0.01, 0.75


class Allocation(NamedTuple):
    shares: Array  # of the frames
    failing: Array  # the share of its frames
    parts: Array  # of the errors
    variance: float  # of one frame's estimate, over the square of the rate


def failing_shares(masses: Array, strata: Array, failures: Array) -> Array:
    """For each stratum, mildest first. The milder ones fail too seldom to be counted.

    With t = -Phi^-1(the mass from a stratum on), the share is taken as Phi((t - centre) / width),
    times a ceiling. That is exact where a frame fails on a sum of two Gaussians, of which one is
    the channel's. The result is a mean over such curves, by their likelihoods. Each is scaled to
    one error rate, or an unlikely curve with a far higher rate would outweigh the others.

    `failures` has the weight of each frame that failed, and 0 for the others. Weighted ones count
    as the plain frames that would be as precise.
    """
    tried, sums, squares = (np.bincount(strata, failures**k, len(masses)) for k in range(3))
    worth = np.divide(sums, squares, out=np.ones(len(masses)), where=squares > 0)
    tried, failed = worth * tried, worth * np.minimum(sums, tried)
    t = -special.ndtri(masses[::-1].cumsum()[::-1] - masses / 2)
    first = t[np.argmax(failed > 0)] if failed.any() else t[-1]
    centres, widths = first + np.linspace(-2, 5, 57), np.geomspace(0.04, 1.4, 12)
    rising = special.ndtr((t - centres[:, None, None]) / widths[:, None])
    shares = np.multiply.outer(_CEILINGS, rising).reshape(-1, len(t)) + 1e-100
    chances = special.softmax(np.log(shares) @ failed + np.log1p(-shares) @ (tried - failed))
    rates = shares @ masses
    return np.minimum(chances / rates @ shares * np.exp(chances @ np.log(rates)), 1)


def rising_means(strata: Array, values: Array, count: int) -> Array:
    """For each stratum. None is under that of a milder one."""
    sums, counts = (np.bincount(strata, x, count) for x in (values, None))
    return np.maximum.accumulate(sums / np.maximum(counts, 1)) + 1e-100


def allocation(masses: Array, failing: Array, roots: Array) -> Allocation:
    """Neyman's: by the mass times the root of a frame's mean square, with a tenth spread evenly."""
    parts, best = masses * failing / (masses @ failing), masses * roots
    edge = int(np.searchsorted(parts.cumsum(), _MILD_REST))
    best[:edge] = best[edge] * _MILD_DECAY ** np.arange(edge, 0, -1)
    shares = (1 - _EVEN_SHARE) * best / best.sum() + _EVEN_SHARE / len(masses)
    variance = (np.square(masses * roots / (masses @ failing)) / shares)[edge:].sum()
    return Allocation(shares, failing, parts, float(variance))
