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
from simulate.analysis.adaptation import MCS
from simulate.analysis.legends import short_entries
from simulate.analysis.node_tail import ParetoFit, fit_of, measured_tail
from simulate.analysis.outage_panel import draw_outage
from simulate.analysis.panels import AXIS, BY_OPTIONS, PANELS, TARGET, Panel, series
from simulate.analysis.panels import error_panel as error_panel
from simulate.analysis.panels import nodes_panel as nodes_panel
from simulate.analysis.panels import throughput_panel as throughput_panel
from simulate.link import Family
from simulate.results.curves import main_rate, run_axis
from simulate.results.dataset import is_outage
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.storage import opened, whole_grid

_TEXT_SHARE = 0.05  # of an axis's height, for a line of text
_AXES = {
    "snr_db": "SNR (dB)",
    "ebn0_db": "$E_b/N_0$ at each receive antenna, SNR / $R_1$ (dB)",
}


_SHORT_AXES = _AXES | {"ebn0_db": "$E_b/N_0$ (dB)"}


def _title(results: xr.Dataset) -> str:
    links = split_links(results)
    unnamed = len(links.parts) > 1 and results.sizes["decoder"] == 1
    return f"{links.title()}, {results.decoder.item()}" if unnamed else links.title()


def _for_labels(results: xr.Dataset, labels: Labels) -> xr.Dataset:
    """A label for a link's options, such as "L = 2", needs the links to be named by those."""
    links = split_links(results)

    def parts(names: Sequence[Any]) -> set[str]:
        return {part for name in names for part in str(name).split(", ")}

    options = parts(links.names()) - parts(links.given_names())
    keys = parts(list(labels or ()))
    is_asked = bool(keys & (options | {part.partition(":")[0] for part in options}))
    return results.assign_attrs({BY_OPTIONS: is_asked})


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
    target_fer: float | None = None,
) -> Figure:
    """Draw results against the SNR, with a line for each decoder and link.

    Args:
        results: What `sweep` or `outage` gave, or its file.
        panels: Any of "fer", "throughput", "nodes", "undetected", "nack", "late", "ber", "ser"
            and "goodput", or functions of an axis and the results. The default is the first three
            or, for a QAM code, "ber", "fer" and "goodput"; or as many of those as `ax` holds.
            "finite_length" is "fer" with the normal approximation. "channels" shows on which
            channels the errors fall, and "mcs" the best MCS.
        ax: matplotlib Axes to draw on, one for each panel. Without it, there is a new figure.
        labels: New names for legend entries. A key is an entry, a decoder's family, or a link's
            name such as "L = 2". None as a name hides the entry.
        width: Of a new figure, in inches. In a narrow one the panels are stacked.
        x: "snr_db" or "ebn0_db". The default is the one that the run was given.
        exponent: For what `outage` gave: a slope to draw beside it, or a `Curve` that has it.
        journal: Whether to draw it for a journal's column: 3.5 inches wide, with the first panel
            alone, no title, capitalised labels and a short legend.
        target_fer: For the panel "mcs": the error rate that the best one must meet.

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
            results = _for_labels(whole_grid(results), labels)
            x = checks.one_of("x", x or run_axis(results), _AXES)
            if panels is None:
                panels = _usual_panels(results, ax, journal)
            drawing = _draw_panels(
                results.assign_attrs({AXIS: x, TARGET: target_fer}), panels, ax, width
            )
            for axis in drawing.axes:
                if not axis.get_xlabel().startswith("information"):
                    axis.set_xlabel((_SHORT_AXES if journal else _AXES)[x])
            title, specs = _title(results), results.decoder.values.tolist()
        rounds = results.sizes.get("round", 1)
        short = short_entries(drawing.axes, specs, rounds) if journal else None
        return drawing.finish(title, labels, short)


def _usual_panels(results: xr.Dataset, ax: Any, journal: bool) -> Sequence[str]:
    if journal and ax is None:
        return [main_rate(results)]
    if MCS in results.dims and ax is None:
        return "fer", "mcs"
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


def _draw_fit(axis: Any, fit: ParetoFit, nodes: list[int], tail: Array, colour: Any) -> None:
    """Its line, and its exponent over those that the axis already has."""
    ends = np.array([fit.start, min(max(nodes[-1], 2 * fit.start), fit.stop)])
    line = np.interp(fit.start, nodes, tail) * (ends / fit.start) ** -fit.exponent
    axis.plot(ends, line, color=colour, linewidth=3.5, alpha=0.35, zorder=1.5)
    axis.annotate(
        f"Pareto exponent {fit.exponent:.2f} (95%: {fit.low:.2f} to {fit.high:.2f})",
        (0, 0),
        (5, 5 + 11 * len(axis.texts)),
        xycoords="axes fraction",
        textcoords="offset points",
        color=colour,
        fontsize="small",
    )


def plot_node_tail(
    results: xr.Dataset | PathLike,
    snr_db: float | None = None,
    *,
    ax: Any = None,
    labels: Labels = None,
    width: float | None = None,
) -> Figure:
    """Draw the probability that a message takes at least n nodes.

    Each tail with frames enough gets the line and the exponent of `fit_node_tail`, in its colour.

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
    results = _for_labels(whole_grid(results), labels)
    others = [dim for dim in results.frames.dims if dim != "snr_db"]
    run = results.snr_db.values[(results.frames > 0).any(others).values]
    run = run if len(run) else results.snr_db.values
    wanted = run[len(run) // 2] if snr_db is None else checks.number("snr_db", snr_db, -1000, 1000)
    point, drawing = results.sel(snr_db=run[np.abs(run - wanted).argmin()]), Drawing(1, ax, width)
    (axis,) = drawing.axes
    for curve, look in series(point):
        nodes, (tail, _, low, high, _) = measured_tail(curve, study_of(curve).link.dimension)
        axis.plot(nodes, tail, markevery=3, **look)
        axis.fill_between(nodes, low, high, color=look["color"], alpha=0.2, linewidth=0)
        if (fit := fit_of(curve)).exponent > 0:
            _draw_fit(axis, fit, nodes, tail, look["color"])
    axis.set(xscale="log", yscale="log", xlabel="nodes $n$", ylabel="P(nodes a message $\\geq n$)")
    low, high = axis.get_ylim()
    axis.set_ylim(low * (low / high) ** (_TEXT_SHARE * len(axis.texts)), high)
    return drawing.finish(f"{_title(point)}, {float(point.snr_db):g} dB", labels)
