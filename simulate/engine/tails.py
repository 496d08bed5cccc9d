"""What the weights of the errors that were seen say about heavier ones that were not.

Errors fall into strata by their weight, each twice as heavy as the next. A heavier stratum holds
milder channels, and fewer of the errors that are seen. Its part of the rate is its count times its
weight. Those parts rise towards the heavy side, and the rate is known only once they fall again.
"""

import math
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array

# The least weight of each stratum. The last also holds all lighter ones.
WEIGHTS = 2.0 ** np.arange(3, -157, -1)
# The tail is fitted to this share of the errors, within these counts. A run is judged many times,
# and with few errors one of those fits would be light by chance.
_HEAVIEST_SHARE, _HEAVIEST_COUNTS = 0.1, (30, 120)
# Parts that stay level, as a short code's floor makes them, show only in more errors. No tail is
# quite geometric, so that fit is in doubt by this share however many they are.
_BROAD_SHARE, _BROAD_COUNTS, _LEAST_DOUBT = 0.05, (30, 1000), 0.1
_NEXT_STRATA = 10


class Tail(NamedTuple):
    """All are sums of weights."""

    next_error: float  # the weight of an error that is as likely to have been missed as not
    next_strata: float  # of the errors in a few strata from that weight on
    unseen: float  # of all heavier errors, up to the weight of a true frame


def by_weight(weights: Array) -> Array:
    """How many of these lie in each stratum."""
    places = np.clip(4 - np.frexp(weights[weights > 0])[1], 0, len(WEIGHTS) - 1)
    return np.bincount(places, minlength=len(WEIGHTS)).astype(float)


def _extrapolated(counts: Array, heaviest: float, doubt: float = 0) -> tuple[Array, Array]:
    """The weights and parts of the strata that were not seen, from so many of the errors."""
    first = int(np.searchsorted(counts.cumsum(), min(heaviest, counts.sum())))
    seen, excess = counts[: first + 1].sum(), float(counts[: first + 1] @ np.arange(first, -1, -1))
    excess += max(math.sqrt(excess), doubt * excess) + 1  # one standard error more
    ratio, further = excess / (excess + seen), np.arange(len(WEIGHTS))
    # So many strata further on, one error is expected from there on.
    steps = math.log(seen) / -math.log(ratio) + further
    weights = 1.5 * WEIGHTS[first] * 2 ** np.minimum(steps, first + 1)
    return weights, (1 - ratio) * ratio**further * weights


def tail_of(counts: Array) -> Tail:
    """The counts of the heaviest errors are fitted as a geometric series, as by Hill's estimator.

    It rests on many errors. So a run that happens to lack the few heaviest gets much the same tail.
    """
    if not (errors := counts.sum()):
        return Tail(math.inf, math.inf, math.inf)
    weights, parts = _extrapolated(counts, np.clip(_HEAVIEST_SHARE * errors, *_HEAVIEST_COUNTS))
    broad = _extrapolated(counts, np.clip(_BROAD_SHARE * errors, *_BROAD_COUNTS), _LEAST_DOUBT)[1]
    unseen = max(parts.sum(), broad.sum())
    return Tail(float(weights[0]), float(parts[:_NEXT_STRATA].sum()), float(unseen))
