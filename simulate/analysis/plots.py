"""Figures of results, with 95% intervals and the theory's lines."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmtkit import checks
from dmtkit.figures import add_legend, new_figure, style
from dmtkit.files import PathLike
from dmtkit.wishart import Array
from simulate.analysis.predictions import outage_exponent
from simulate.analysis.slopes import NORMAL_95
from simulate.engine import estimates
from simulate.results.dataset import study_of
from simulate.results.storage import whole_grid

Panel = Callable[[Any, xr.Dataset], None]
FLAGGED_LABEL = "flagged: not to be trusted"
_LEAST_TAIL_SAMPLES = 5


def _series(results: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    for index, spec in enumerate(results.decoder.values):
        yield results.sel(decoder=spec), style(index) | {"label": str(spec)}


def _theory(axis: Any, x: Any, y: Any, label: str, **look: Any) -> None:
    axis.plot(x, y, label=label, marker="_" if len(x) == 1 else "", zorder=1.8, **look)


def _means(axis: Any, results: xr.Dataset, name: str) -> None:
    for own, look in _series(results):
        axis.errorbar(
            own.snr_db, own[name], NORMAL_95 * own[f"{name}_standard_error"], capsize=2, **look
        )


def error_panel(axis: Any, results: xr.Dataset) -> None:
    link, snr_db = study_of(results).link, results.snr_db.values
    for own, look in _series(results):
        fer = own.fer.where(own.fer > 0)
        bars = np.maximum([fer - own.fer_low, own.fer_high - fer], 0)
        axis.errorbar(snr_db, fer, bars, capsize=2, **look)
        for chosen, values, marker, label in (
            ((own.fer == 0).values, own.fer_high, "$\\downarrow$", "no errors: upper limit"),
            (
                ((own.fer_trusted == 0) & (own.fer > 0)).values,
                own.fer,
                "x",
                FLAGGED_LABEL,
            ),
        ):
            if chosen.any():
                axis.plot(
                    snr_db[chosen],
                    values[chosen],
                    linestyle="",
                    marker=marker,
                    color="k",
                    markersize=8,
                    zorder=5,
                    markeredgewidth=0.8,
                    label=label,
                )
    for l, width in {1: 1.0, link.L: 2.2}.items():
        outage = results.outage.sel(round=l).where(results.outage.sel(round=l) > 0).values
        _theory(
            axis, snr_db, outage, f"exact outage after round {l}", color="0.55", linewidth=width
        )
        known = np.flatnonzero(outage > 0)
        if len(known) > 1:
            end, exponent = snr_db[known[-1]], outage_exponent(link, l)
            x = np.array([(snr_db[known[0]] + 2 * end) / 3, end])
            y = outage[known[-1]] / 4 * 10 ** np.minimum(exponent * (end - x) / 10, 100)
            _theory(axis, x, y, "asymptotic slope", color="k", linestyle=":", linewidth=1)
            axis.annotate(
                f"{exponent:g}",
                (x.mean(), np.sqrt(y[0]) * np.sqrt(y[1])),
                (-2, -2),
                textcoords="offset points",
                fontsize=8,
                ha="right",
                va="top",
            )
    if not (results.fer_high > 0).any():
        axis.set_ylim(1e-6, 1)
    axis.set(yscale="log", ylabel="frame error rate")
    axis.set_ylim(top=min(axis.get_ylim()[1], 1.5))


def throughput_panel(axis: Any, results: xr.Dataset) -> None:
    _means(axis, results, "throughput")
    best = results.rate / (1 + results.outage.isel(round=slice(-1)).sum("round", skipna=False))
    snr_db = results.snr_db.values
    _theory(
        axis,
        snr_db,
        results.rate,
        "first-round rate $R_1$",
        color="k",
        linestyle=(0, (8, 4)),
        linewidth=0.8,
    )
    _theory(axis, snr_db, best, "throughput at outage", color="0.8", linewidth=4)
    axis.set(ylabel="throughput (bits per channel use)")


def nodes_panel(axis: Any, results: xr.Dataset) -> None:
    _means(axis, results, "mean_nodes")
    least = study_of(results).link.dimension
    most = np.fmax.reduce(results.mean_nodes.values, axis=None, initial=least)
    top = max(3 * most, 10 * least)
    hidden = ", above the panel" if (results.mean_timeout > top).all() else ""
    label = f"mean time-out (asymptotic{hidden})"
    _theory(
        axis,
        results.snr_db.values,
        results.mean_timeout,
        label,
        color="k",
        linestyle="-.",
        linewidth=0.8,
    )
    axis.set_ylim(least / 2, top)
    axis.set(yscale="log", ylabel="mean nodes a message")


def plot_results(
    results: xr.Dataset | PathLike,
    panels: Sequence[Panel] = (error_panel, throughput_panel, nodes_panel),
) -> Figure:
    """Error rate, throughput and complexity against the SNR."""
    results = whole_grid(results)
    figure, axes = new_figure(len(panels))
    for axis, panel in zip(axes, panels, strict=True):
        panel(axis, results)
        axis.set_xlabel("SNR (dB)")
    figure.suptitle(str(study_of(results).link))
    add_legend(figure)
    return figure


def _node_tail(own: xr.Dataset, dimension: int) -> tuple[list[int], Array]:
    """The tail and its intervals from m nodes on, as far as a few effective frames support it."""
    sums = np.cumsum(own.sum_message_nodes.values[::-1], axis=0)[::-1]
    # Every message takes m nodes, which weighted frames would only estimate.
    nodes, tail = [dimension], [estimates.Estimate(1, 0, 1, 1)]
    for edge, moments in zip(own.nodes.values, sums, strict=True):
        if edge > dimension:
            if not estimates.effective_samples(moments) >= _LEAST_TAIL_SAMPLES:
                break
            nodes.append(edge)
            tail.append(estimates.probability(moments, int(own.frames), own.sampler.item()))
    return nodes, np.transpose(tail)


def plot_node_tail(results: xr.Dataset | PathLike, snr_db: float | None = None) -> Figure:
    """P(a message takes at least n nodes), at the SNR nearest `snr_db` or in mid-sweep."""
    results = whole_grid(results)
    run = results.snr_db.values[(results.frames > 0).any("decoder").values]
    run = run if len(run) else results.snr_db.values
    wanted = run[len(run) // 2] if snr_db is None else checks.number("snr_db", snr_db, -1000, 1000)
    point = results.sel(snr_db=run[np.abs(run - wanted).argmin()])
    figure, (axis,) = new_figure()
    link = study_of(results).link
    for own, look in _series(point):
        nodes, (tail, _, low, high, _) = _node_tail(own, link.dimension)
        axis.plot(nodes, tail, markevery=3, **look)
        axis.fill_between(nodes, low, high, color=look["color"], alpha=0.2, linewidth=0)
    axis.set(xscale="log", yscale="log", xlabel="nodes $n$", ylabel="P(nodes a message $\\geq n$)")
    figure.suptitle(f"{link}, {float(point.snr_db):g} dB")
    add_legend(figure)
    return figure
