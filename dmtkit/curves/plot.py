"""The tradeoff curves of a summary, as a figure."""

from matplotlib.figure import Figure

from dmtkit._support.figures import Drawing, ink, style
from dmtkit.curves.summary import Summary

_TRADEOFFS = ("arq_tradeoff", "dmt", "papers_tradeoff", "bias_arq_tradeoff", "bias_dmt", "dfe")


def plot_tradeoffs(summary: Summary) -> Figure:
    link = summary.link
    entries = {entry.key: entry for entry in summary.curves}
    keys = [key for key in (*_TRADEOFFS, "complexity_exponent") if key in entries]
    drawing = Drawing(1 + ("complexity_exponent" in keys))
    left, right = drawing.axes[0], drawing.axes[-1]
    gain = min(link["M"], link["N"]) * link.get("blocks", 1)
    for index, key in enumerate(keys):
        entry = entries[key]
        axis, stop = (left, 1.1 * gain) if key in _TRADEOFFS else (right, gain)
        look = style(index) | {"linewidth": 1.7, "marker": ""}
        entry.exact.plot(ax=axis, stop=stop, label=entry.label, **look)
        if entry.published is not None:
            look = {"color": style(index)["color"], "linestyle": ":", "linewidth": 1.1}
            entry.published.plot(ax=axis, stop=stop, **look)
    if right is not left:
        right.plot([], [], ":", color=ink(), linewidth=1.1, label="as published")
        right.set(xlabel="multiplexing gain $r$", ylabel="complexity exponent $l(r)$")
    left.set(xlabel="multiplexing gain $r$", ylabel="diversity gain $d$")
    title = "M = {M}, N = {N}, L = {L}, T = {T}, {channel} static channel".format(**link)
    changed = [key for key in ("combining", "blocks", "power_control", "receiver") if key in link]
    return drawing.finish(", ".join([title, *(f"{key} = {link[key]}" for key in changed)]))
