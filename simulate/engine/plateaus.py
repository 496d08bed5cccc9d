"""Ladders that lose a way to fail.

A dead block, or a singular channel before a linear detector, takes a fixed part of the score. The
draws then crowd onto that plateau. None is left on the way to channels that are weak as a whole,
though those may be far likelier than the ladder's later levels. Other ladders send those
frames, but this one's density would take their weight away. So it must end well before.
"""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.levels import Ladder
from simulate.levels.ladder import Terrain

# A score stalls where it falls, over so many levels, by under this share of its steepest fall.
_SPAN, _STALLED = 3, 0.05
_FAR_APART = 100  # as a ratio of two pilot runs' masses
WELL_BEFORE = 1000  # a ladder ends at so many times the mass that it may have lost


def plateau_of(tops: Array) -> float | None:
    """The first level at which the score stalls.

    >>> plateau_of(np.array([4, 3.9, 3, 2.1, 2.02, 2.01, 2, 2, 1.9, 1])), plateau_of(-np.arange(9))
    (2.0, None)
    """
    falls = tops[:-_SPAN] - tops[_SPAN:]
    stalled = tops[_SPAN:][falls < _STALLED * np.maximum.accumulate(falls)]
    return float(stalled[0]) if stalled.size else None


def cut_where_lost(ladder: Ladder, terrain: Terrain, samples: Array, masses: Array) -> Ladder:
    """`samples` are draws under the levels of other ladders, which have these masses.

    If most of one sample lie under a level of far less mass, this ladder has lost them.
    """
    own = np.array([1, *(level.mass for level in ladder.levels)])
    strata = terrain.strata(ladder.levels, samples.reshape(-1, samples.shape[2]).astype(complex))
    depths = np.median(strata.reshape(len(samples), -1), axis=1).astype(int)
    lost = masses[masses > _FAR_APART * own[depths]]
    return ladder.down_to(WELL_BEFORE * lost.max(initial=0))
