"""Drawing a piecewise function, with its jumps left open."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array


def draw_curve(
    axis: Any,
    values_at: Callable[[Array], Array],
    corners: Sequence[tuple[float, float]],
    stop: float,
    look: dict[str, Any],
) -> None:
    """Draw up to `stop`. A jump is two corners at one r, and gets a hollow and a filled end."""
    r = np.union1d(np.linspace(0, stop, 241), [x for x, _ in corners if x < stop])
    values, jumps = values_at(r), []
    for (at, before), (same, after) in pairwise(corners):
        if at == same <= stop:
            place = np.searchsorted(r, at)
            r, values = (
                np.insert(r, place, [at] * 3),
                np.insert(values, place, [before, np.nan, after]),
            )
            jumps.append((at, before, after))
    colour = axis.plot(r, values, **look)[0].get_color()
    for at, before, after in jumps:
        axis.plot([at, at], [before, after], ":", color=colour, linewidth=0.7)
        axis.plot(at, before, "o", color=colour, markerfacecolor=axis.get_facecolor(), zorder=5)
        axis.plot(at, after, "o", color=colour, zorder=5)
