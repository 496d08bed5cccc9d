"""Figures of results, with 95% intervals and the theory's lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.figures import COLUMN_WIDTH, Drawing, Labels, journal_look
from dmtkit._support.files import PathLike
from simulate.analysis.legends import short_entries
from simulate.analysis.outage_panel import draw_outage
from simulate.analysis.panels import AXIS, PANELS, Panel, series
from simulate.analysis.panels import error_panel as error_panel
from simulate.analysis.panels import nodes_panel as nodes_panel
from simulate.analysis.panels import throughput_panel as throughput_panel
from simulate.engine import estimates
from simulate.link import Family
from simulate.results.curves import main_rate, run_axis
from simulate.results.dataset import is_outage
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.storage import opened, whole_grid

_LEAST_TAIL_SAMPLES = 5
_AXES = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "$E_b/N_0$ at each receive antenna, SNR / $R_1$ (dB)",
}


_SHORT_AXES = _AXES | {"ebn0_db": "$E_b/N_0$ (dB)"}


def _title(results: xr.Dataset) -> str:
    links = split_links(results)
    unnamed = len(links.parts) > 1 and results.sizes["decoder"] == 1
    return f"{links.title()}, {results.decoder.item()}" if unnamed else links.title()


def plot_results(
    results: xr.Dataset | PathLike,
    panels: str | Sequence[str | Panel] | None = None,
    *,
    ax: Any = None,
    labels: Labels = None,
    width: float | None = None,
    x: str | None = None,
    exponent: Any = None,
    journal: bool = False,
) -> Figure:
    """Draw results against the SNR, with a line for each decoder and link.

    Args:
        results: What `sweep` or `outage` gave, or its file.
        panels: Any of "fer", "throughput", "nodes", "undetected", "nack", "late", "ber", "ser"
            and "goodput", or functions of an axis and the results. The default is the first three
            or, for a QAM code, "ber", "fer" and "goodput"; or as many of those as `ax` holds.
            "finite_length" is "fer" with the normal approximation.
        ax: matplotlib Axes to draw on, one for each panel. Without it, there is a new figure.
        labels: New names for legend entries. A key is an entry, a decoder's family, or a link's
            name such as "L = 2". None as a name hides the entry.
        width: Of a new figure, in inches. In a narrow one the panels are stacked.
        x: "snr_db" or "ebn0_db". The default is the one that the run was given.
        exponent: For what `outage` gave: a slope to draw beside it, or a `Curve` that has it.
        journal: Whether to draw it for a journal's column: 3.5 inches wide, with the first panel
            alone, no title, capitalised labels and a short legend.

    Returns:
        The figure. Its `savefig` writes PNG, PDF or SVG.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=[10, 15], decoders=["dfe", "coherent"])
        >>> figure = simulate.plot_results(results, panels=["fer"], labels={"dfe": "MMSE-DFE"})
        >>> figure.axes[0].get_ylabel()
        'frame error rate'
    """
    if journal and width is None:
        width = COLUMN_WIDTH
    with journal_look(journal and ax is None):
        if is_outage(results := opened(results)):
            drawing, specs = Drawing(1, ax, width), []
            title = draw_outage(drawing.axes[0], results, exponent)
        elif exponent is not None:
            raise checks.InputError("exponent is for the result of outage; a sweep draws its own")
        else:
            results = whole_grid(results)
            x = checks.one_of("x", x or run_axis(results), _AXES)
            if panels is None:
                panels = _usual_panels(results, ax, journal)
            drawing = _draw_panels(results.assign_attrs({AXIS: x}), panels, ax, width)
            for axis in drawing.axes:
                axis.set_xlabel((_SHORT_AXES if journal else _AXES)[x])
            title, specs = _title(results), results.decoder.values.tolist()
        rounds = results.sizes.get("round", 1)
        short = short_entries(drawing.axes, specs, rounds) if journal else None
        return drawing.finish(title, labels, short)


def _usual_panels(results: xr.Dataset, ax: Any, journal: bool) -> Sequence[str]:
    if journal and ax is None:
        return [main_rate(results)]
    choices = {study_of(part).link.family.panels for part in split_links(results).parts.values()}
    usual = choices.pop() if len(choices) == 1 else Family.panels
    return usual if ax is None else usual[: np.size(ax)]


def _draw_panels(results: xr.Dataset, panels: Any, ax: Any, width: float | None) -> Drawing:
    chosen = [
        panel if callable(panel) else PANELS[checks.one_of("panel", panel, PANELS)]
        for panel in checks.listed(panels)
    ]
    if not chosen:
        raise checks.InputError(f"give at least one panel of {', '.join(PANELS)}")
    drawing = Drawing(len(chosen), ax, width)
    for axis, panel in zip(drawing.axes, chosen, strict=True):
        panel(axis, results)
    return drawing


def _node_tail(point: xr.Dataset, dimension: int) -> tuple[list[int], Array]:
    """The tail and its intervals from m nodes on, as far as a few effective frames support it."""
    sums = np.cumsum(point.sum_message_nodes.values[::-1], axis=0)[::-1]
    # Every message takes m nodes, which weighted frames would only estimate.
    nodes, tail = [dimension], [estimates.Estimate(1, 0, 1, 1)]
    for edge, moments in zip(point.nodes.values, sums, strict=True):
        if edge > dimension:
            if not estimates.effective_samples(moments) >= _LEAST_TAIL_SAMPLES:
                break
            nodes.append(edge)
            tail.append(estimates.probability(moments, int(point.frames), point.sampler.item()))
    return nodes, np.transpose(tail)


def plot_node_tail(
    results: xr.Dataset | PathLike,
    snr_db: float | None = None,
    *,
    ax: Any = None,
    labels: Labels = None,
    width: float | None = None,
) -> Figure:
    """Draw the probability that a message takes at least n nodes.

    Args:
        results: What `sweep` gave, or its file.
        snr_db: The nearest SNR that was run is drawn. The default is the middle of the sweep.
        ax: The matplotlib Axes to draw on. Without it, there is a new figure.
        labels: New names for legend entries, as in `plot_results`.
        width: Of a new figure, in inches.

    Returns:
        The figure.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=15, decoders="timeout")
        >>> simulate.plot_node_tail(results, snr_db=15).axes[0].get_xscale()
        'log'
    """
    results = whole_grid(results)
    others = [dim for dim in results.frames.dims if dim != "snr_db"]
    run = results.snr_db.values[(results.frames > 0).any(others).values]
    run = run if len(run) else results.snr_db.values
    wanted = run[len(run) // 2] if snr_db is None else checks.number("snr_db", snr_db, -1000, 1000)
    point, drawing = results.sel(snr_db=run[np.abs(run - wanted).argmin()]), Drawing(1, ax, width)
    (axis,) = drawing.axes
    for curve, look in series(point):
        nodes, (tail, _, low, high, _) = _node_tail(curve, study_of(curve).link.dimension)
        axis.plot(nodes, tail, markevery=3, **look)
        axis.fill_between(nodes, low, high, color=look["color"], alpha=0.2, linewidth=0)
    axis.set(xscale="log", yscale="log", xlabel="nodes $n$", ylabel="P(nodes a message $\\geq n$)")
    return drawing.finish(f"{_title(point)}, {float(point.snr_db):g} dB", labels)
