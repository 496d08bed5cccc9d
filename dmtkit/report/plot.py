"""The tradeoff curves of a summary, as a figure."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dmtkit.curve import Curve, evaluate
from dmtkit.figures import add_legend, new_figure, style
from dmtkit.report.summary import Summary

_TRADEOFFS = ("arq_tradeoff", "dmt", "bias_arq_tradeoff", "bias_dmt", "dfe")


def _draw(axis: Any, curve: Curve, stop: float, label: str, look: dict[str, Any]) -> None:
    """Draw a curve up to `stop`. A jump is left open, with a hollow and a filled end."""
    r = np.union1d(
        np.linspace(0, stop, 241), [float(p.start) for p in curve.pieces if p.start < stop]
    )
    values = curve(r)
    end = float(curve.end)
    before = float(evaluate(curve.pieces[-1].value, curve.end)) if curve.pieces else 0
    if not curve.bounded and before and end <= stop:
        place = np.searchsorted(r, end)
        r, values = np.insert(r, place, [end] * 3), np.insert(values, place, [before, np.nan, 0])
        axis.plot([end, end], [before, 0], ":", color=look["color"], linewidth=0.7)
        axis.plot(end, before, "o", color=look["color"], markerfacecolor="white", zorder=5)
        axis.plot(end, 0, "o", color=look["color"], zorder=5)
    axis.plot(r, values, label=label, **look | {"marker": ""})


def plot_tradeoffs(summary: Summary) -> Figure:
    link = summary.link
    figure, (left, right) = new_figure(2)
    entries = {entry.key: entry for entry in summary.curves}
    gain = min(link["M"], link["N"])
    keys = [key for key in _TRADEOFFS if key in entries] + ["complexity_exponent"]
    for index, key in enumerate(keys):
        entry = entries[key]
        axis, stop = (left, 1.1 * gain) if key in _TRADEOFFS else (right, gain)
        _draw(axis, entry.exact, stop, entry.label, style(index) | {"linewidth": 1.7})
        if entry.published is not None:
            look = {"color": style(index)["color"], "linestyle": ":", "linewidth": 1.1}
            _draw(axis, entry.published, stop, "_published", look)
    right.plot([], [], ":", color="k", linewidth=1.1, label="as published")
    left.set(xlabel="multiplexing gain $r$", ylabel="diversity gain $d$")
    right.set(xlabel="multiplexing gain $r$", ylabel="complexity exponent $l(r)$")
    figure.suptitle("M = {M}, N = {N}, L = {L}, T = {T}, {channel} static channel".format(**link))
    add_legend(figure)
    return figure
