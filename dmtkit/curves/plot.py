"""The tradeoff curves of a summary, as a figure."""

from matplotlib.figure import Figure

from dmtkit._support.figures import Drawing, ink, style
from dmtkit.curves.summary import Summary

_TRADEOFFS = ("arq_tradeoff", "dmt", "bias_arq_tradeoff", "bias_dmt", "dfe")


def plot_tradeoffs(summary: Summary) -> Figure:
    link = summary.link
    drawing = Drawing(2)
    left, right = drawing.axes
    entries = {entry.key: entry for entry in summary.curves}
    gain = min(link["M"], link["N"])
    keys = [key for key in _TRADEOFFS if key in entries] + ["complexity_exponent"]
    for index, key in enumerate(keys):
        entry = entries[key]
        axis, stop = (left, 1.1 * gain) if key in _TRADEOFFS else (right, gain)
        look = style(index) | {"linewidth": 1.7, "marker": ""}
        entry.exact.plot(ax=axis, stop=stop, label=entry.label, **look)
        if entry.published is not None:
            look = {"color": style(index)["color"], "linestyle": ":", "linewidth": 1.1}
            entry.published.plot(ax=axis, stop=stop, **look)
    right.plot([], [], ":", color=ink(), linewidth=1.1, label="as published")
    left.set(xlabel="multiplexing gain $r$", ylabel="diversity gain $d$")
    right.set(xlabel="multiplexing gain $r$", ylabel="complexity exponent $l(r)$")
    title = "M = {M}, N = {N}, L = {L}, T = {T}, {channel} static channel".format(**link)
    return drawing.finish(title)
