"""The slope that a detector's error rate tends to, at a fixed rate under Rayleigh-like fading."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit.fading import gaussian_law
from simulate.link import Rule
from simulate.qam.layout import Layout
from simulate.qam.patterns import census

_MOST_DIFFERENCES = 10**5


class Diversity(NamedTuple):
    """The expected slope, and the range that is certain."""

    expected: float
    least: float
    most: float


def _exactly(value: float) -> Diversity:
    return Diversity(value, value, value)


@lru_cache(maxsize=256)
def exact_diversity(layout: Layout, N: int, rounds: int, full_rank: bool) -> Diversity:
    """N times the least sum, over the blocks, of the rank that two codewords differ by there."""
    views = layout.views(rounds)
    if full_rank:
        return _exactly(N * sum(len(view.columns) * len(view.blocks) for view in views))
    listed = layout.difference_count <= _MOST_DIFFERENCES
    white = gaussian_law(layout.basis.shape[1], layout.N, "rayleigh")
    steps = layout.differences() if listed else census(layout, white, rounds).steps
    tolerance = 1e-6 * np.abs(layout.basis).max()
    ranks = [np.linalg.matrix_rank(x, tolerance) for x in layout.signals(steps, rounds).values()]
    found = N * int(np.sum(ranks, axis=0).min())
    whole = sum(len(view.columns) for view in views) == layout.basis.shape[2]
    sure = N * min(len(view.blocks) for view in views) * whole
    return Diversity(found, found if listed else sure, found)


def search_of(layout: Layout, rule: Rule) -> str:
    """K-best is the exact search if it has room for every path."""
    keeps_all = rule.search == "KBEST" and rule.limit >= layout.modulation.levels ** (
        layout.size - 1
    )
    return "ML" if keeps_all else rule.search


def is_like_exact(layout: Layout, rounds: int, search: str, reduces: bool) -> bool:
    """Whether a search errs only where some rival is close to what was sent."""
    regularised = reduces and search in ("MMSE", "SIC", "DFE")
    return (
        search in ("ML", "SPHERE", "LIST", "STACK", "FANO", "OWN_ACK")
        or regularised
        or layout.is_orthogonal(rounds)
    )


def detector_diversity(
    layout: Layout, N: int, rounds: int, search: str, reduces: bool, full_rank: bool
) -> Diversity:
    """`search` is that of a `Rule`, and N the rank of the fading at the receiver."""
    best = exact_diversity(layout, N, rounds, full_rank)
    _, M, columns = layout.basis.shape
    if search == "OWN":
        return Diversity(math.nan, 0, best.most)
    if is_like_exact(layout, rounds, search, reduces):
        return best
    # Where the code fills its dimensions, a linear filter only inverts the channel.
    views = layout.views(rounds)
    spare = N * min(len(view.blocks) for view in views) - M + 1
    if layout.is_full:
        linear = max(spare, 0) * layout.is_solvable(rounds)
    elif layout.is_real_column:  # real symbols take half a dimension each
        linear = (spare + (M - 1) / 2) * layout.is_solvable(rounds)
    else:
        return Diversity(math.nan, 0, best.most)
    if search == "ZF" and reduces:
        return best if columns == 1 else Diversity(linear, linear, best.most)
    if search in ("KBEST", "DFE", "EP") or (search == "SIC" and not layout.is_full):
        return Diversity(linear, linear, best.most)
    return _exactly(linear)
