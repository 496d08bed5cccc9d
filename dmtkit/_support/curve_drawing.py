"""Drawing a piecewise function, with its jumps left open."""

from collections.abc import Callable, Sequence
from itertools import groupby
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
    """Draw up to `stop`. A jump is several corners at one r, and only its true value is filled."""
    r = np.union1d(np.linspace(0, stop, 241), [x for x, _ in corners if x < stop])
    values, jumps = values_at(r), []
    for at, at_this_r in groupby(corners, lambda corner: corner[0]):
        before, *others = (y for _, y in at_this_r)
        if others and at <= stop:
            after = others[-1]
            place = np.searchsorted(r, at)
            values[place] = after
            r, values = np.insert(r, place, [at] * 2), np.insert(values, place, [before, np.nan])
            jumps.append((at, before, after))
    colour = axis.plot(r, values, **look)[0].get_color()
    for at, before, after in jumps:
        value = float(values_at(np.array(at)))
        axis.plot(
            [at, at], [min(before, value), max(before, after)], ":", color=colour, linewidth=0.7
        )
        for end in {before, after} - {value}:
            axis.plot(at, end, "o", color=colour, markerfacecolor=axis.get_facecolor(), zorder=5)
        axis.plot(at, value, "o", color=colour, zorder=5)
