"""The frontiers of a tuning result, as a figure."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmtkit._support.figures import Drawing, Labels, ink, style
from simulate.analysis.panels import FLAGGED_LABEL
from simulate.tuner.dataset import undominated

_AXES = {
    "throughput": {"ylabel": "throughput (bit/channel use)"},
    "mean_nodes": {"ylabel": "mean nodes a message", "yscale": "log"},
}
_LABELS = {"margin": "timeout with a margin"}


def plot_frontier(
    frontier: xr.Dataset, *, ax: Any = None, labels: Labels = None, width: float | None = None
) -> Figure:
    """Draw each family's most throughput at each error rate, and the nodes of those settings.

    Args:
        frontier: What `tune_decoder` gave.
        ax: Two matplotlib Axes to draw on, or one for the throughput alone.
        labels: New names for legend entries, as in `plot_results`.
        width: Of a new figure, in inches.

    Returns:
        The figure.

    Example:
        >>> import simulate
        >>> frontier = simulate.tune_decoder(T=1, snr_db=12, b=0.6, fer=0.3, frames=500)
        >>> len(simulate.plot_frontier(frontier).axes)
        2
    """
    drawing = Drawing(1 if np.size(ax) == 1 and ax is not None else 2, ax, width)
    facts, panels = frontier.attrs, list(zip(drawing.axes, _AXES, strict=False))
    for index, family in enumerate(dict.fromkeys(frontier.family.values)):
        settings = frontier.isel(decoder=((frontier.family == family) & (frontier.fer > 0)).values)
        # Of settings that differ only in the last digits, the cheapest stands for all.
        costs = (
            np.round(np.log(settings.fer_high.values) * 4),
            -settings.throughput.values.round(2),
        )
        order = np.argsort(settings.mean_nodes.values)
        settings = settings.isel(
            decoder=order[undominated(*(cost[order] for cost in costs))]
        ).sortby("fer")
        bars = np.maximum([settings.fer - settings.fer_low, settings.fer_high - settings.fer], 0)
        look = style(index) | {"label": _LABELS.get(family, family), "elinewidth": 0.6}
        for axis, name in panels:
            axis.errorbar(settings.fer, settings[name], xerr=bars, **look)
        flagged = settings.isel(decoder=(settings.trusted == 0).values)
        for axis, name in panels if flagged.decoder.size else ():
            axis.plot(
                flagged.fer,
                flagged[name],
                "x",
                color=ink(),
                markersize=7,
                label=FLAGGED_LABEL,
                zorder=5,
            )
    for axis, name in panels:
        axis.axvline(facts["target_fer"], color="0.4", linestyle=":", linewidth=1, label="target")
        if facts["chosen"]:
            chosen = frontier.sel(decoder=facts["chosen"])
            axis.plot(
                chosen.fer,
                chosen[name],
                "*",
                color=ink(),
                markersize=11,
                zorder=5,
                label=facts["chosen"],
            )
        axis.set(xscale="log", xlabel="frame error rate", **_AXES[name])
    return drawing.finish(f"{facts['link']}, {facts['snr_db']:g} dB", labels)
