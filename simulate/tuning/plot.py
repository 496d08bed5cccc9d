"""The frontiers of a tuning result, as a figure."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmtkit.figures import add_legend, new_figure, style
from simulate.analysis.plots import FLAGGED_LABEL
from simulate.tuning.frontier import undominated

_LABELS = {"margin": "timeout with a margin"}


def plot_frontier(frontier: xr.Dataset) -> Figure:
    """Each family's most throughput at each error rate, and the nodes of those same settings."""
    figure, (left, right) = new_figure(2)
    facts, panels = frontier.attrs, ((left, "throughput"), (right, "mean_nodes"))
    for index, family in enumerate(dict.fromkeys(frontier.family.values)):
        own = frontier.isel(decoder=((frontier.family == family) & (frontier.fer > 0)).values)
        # Of settings that differ only in the last digits, the cheapest stands for all.
        costs = (np.round(np.log(own.fer_high.values) * 4), -own.throughput.values.round(2))
        order = np.argsort(own.mean_nodes.values)
        own = own.isel(decoder=order[undominated(*(cost[order] for cost in costs))]).sortby("fer")
        bars = np.maximum([own.fer - own.fer_low, own.fer_high - own.fer], 0)
        look = style(index) | {"label": _LABELS.get(family, family), "elinewidth": 0.6}
        left.errorbar(own.fer, own.throughput, xerr=bars, **look)
        right.errorbar(own.fer, own.mean_nodes, xerr=bars, **look)
        flagged = own.isel(decoder=(own.trusted == 0).values)
        for axis, name in panels if flagged.decoder.size else ():
            axis.plot(flagged.fer, flagged[name], "kx", markersize=7, label=FLAGGED_LABEL, zorder=5)
    for axis, name in panels:
        axis.axvline(facts["target_fer"], color="0.4", linestyle=":", linewidth=1, label="target")
        if facts["chosen"]:
            chosen = frontier.sel(decoder=facts["chosen"])
            axis.plot(
                chosen.fer, chosen[name], "k*", markersize=11, zorder=5, label=facts["chosen"]
            )
        axis.set(xscale="log", xlabel="frame error rate")
    left.set(ylabel="throughput (bits per channel use)")
    right.set(yscale="log", ylabel="mean nodes a message")
    figure.suptitle(f"{facts['link']}, {facts['snr_db']:g} dB")
    add_legend(figure)
    return figure
