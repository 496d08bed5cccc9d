"""The panels of a figure of results: each draws on one axis, with the theory's lines."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import LogLocator, NullLocator

from dmtkit._support.checks import InputError
from dmtkit._support.figures import ink, literal, style
from simulate.analysis import finite_length
from simulate.analysis.adaptation import best_mcs, curves_of_best
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.verdicts.slopes import NORMAL_95

Panel = Callable[[Any, xr.Dataset], None]
AXIS = "plotted_against"  # an attribute that the results have while they are drawn
BY_OPTIONS = "named_by_options"  # and one that sets the user's own names of links aside
TARGET = "target_error_rate"  # and the one that the best MCS must meet
_ROOM_BELOW = 30  # how far under the lowest measured rate the axis may follow the theory
_THEORY_DASHES = ((), (4, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (10, 2), (4, 1, 1, 1, 1, 1), (2, 4))
_MEASURED = "measured"  # marks the lines that set the axis
_ALL_CHANNELS = {"label": "share of all channels", "marker": "", "linestyle": ":", "linewidth": 1}
FLAGGED_LABEL = "flagged: not to be trusted"


def _link_names(results: xr.Dataset) -> list[str]:
    links = split_links(results)
    return links.names() if results.attrs.get(BY_OPTIONS) else links.given_names()


def series(results: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Each decoder on each link, with its look. One decoder on many links is not named again."""
    links, index = split_links(results), 0
    for name, part in zip(_link_names(results), _each_link(results), strict=True):
        for spec in part.decoder.values:
            curve = part.sel(decoder=spec)
            if len(links.parts) == 1 or (curve.frames > 0).any():
                words = [name] * (len(links.parts) > 1)
                words += [str(spec)] * (results.sizes["decoder"] > 1 or not words)
                yield curve, style(index) | {"label": literal(", ".join(words))}
                index += 1


def _each_link(results: xr.Dataset) -> list[xr.Dataset]:
    """With `snr_db` as the axis has it, and without the points that only other links have."""
    parts = list(split_links(results).parts.values())
    if results.attrs.get(AXIS) != "ebn0_db":
        return parts
    run = [part.isel(snr_db=(part.sampler != "").values) for part in parts]
    return [part.assign_coords(snr_db=part.ebn0_db.values) for part in run]


def _theory(axis: Any, x: Any, y: Any, label: str, **look: Any) -> None:
    if np.isfinite(y).any():
        axis.plot(x, y, label=label, marker="_" if len(x) == 1 else "", zorder=1.8, **look)


def _theory_of_links(
    axis: Any, results: xr.Dataset, line_of: Callable[[xr.Dataset], tuple[str, Any]], **look: Any
) -> None:
    """A labelled line for each link. Those that coincide are one; the others name their links."""
    lines: dict[bytes, list[tuple[str, str, Any, Any]]] = {}
    for name, part in zip(_link_names(results), _each_link(results), strict=True):
        (label, y), x = line_of(part), part.snr_db.values
        lines.setdefault(np.array([x, y], np.float32).tobytes(), []).append((label, name, x, y))
    for place, links in enumerate(lines.values()):
        label, _, x, y = max(links, key=lambda link: len(link[0]))  # the label that says most
        # The axis may also hold the lines of an earlier call, on other results.
        alike = [line for line in axis.lines if line.get_label().startswith(label)]
        if any(np.array_equal(line.get_xydata().T, [x, y], equal_nan=True) for line in alike):
            continue
        dashes = {}
        if len(lines) > 1 or alike:
            index = max(place, len(alike))
            label += ", " + (
                literal(_joint_name([link[1] for link in links])) or f"link {index + 1}"
            )
            dashes = {"linestyle": (0, _THEORY_DASHES[index % len(_THEORY_DASHES)])}
        _theory(axis, x, y, label, **look | dashes)


def _joint_name(names: list[str]) -> str:
    """What the links' names share, or else all of them.

    >>> _joint_name(["L = 2, N = 1", "L = 2, N = 2"]), _joint_name(["N = 1", "N = 2"])
    ('L = 2', 'N = 1 and N = 2')
    """
    parts = [name.split(", ") for name in names]
    return ", ".join(x for x in parts[0] if all(x in other for other in parts)) or " and ".join(
        names
    )


def _means(axis: Any, results: xr.Dataset, name: str) -> None:
    for curve, look in series(results):
        curve = curve.isel(snr_db=(curve.frames > 0).values)
        bars = NORMAL_95 * curve[f"{name}_standard_error"].values
        axis.errorbar(curve.snr_db.values, curve[name].values, bars, capsize=2, **look)


def draw_probability(axis: Any, curve: xr.Dataset, name: str, look: dict[str, Any]) -> None:
    """With its interval, and with marks where it is flagged or was never seen."""
    snr_db, value, low, high = (
        curve[x].values for x in ("snr_db", name, f"{name}_low", f"{name}_high")
    )
    shown = np.where(value > 0, value, np.nan)
    if np.any(high > 0) or name in ("fer", "ber", "ser"):
        bars = np.maximum([shown - low, high - shown], 0)
        axis.errorbar(snr_db, shown, bars, capsize=2, **look).lines[0].set_gid(_MEASURED)
    flagged = curve.get(f"{name}_trusted", curve.trusted).values == 0
    for chosen, values, marker, meaning in (
        ((value == 0) & (high > 0), high, "$\\downarrow$", "none seen: upper limit"),
        (flagged & (value > 0), value, "x", FLAGGED_LABEL),
    ):
        if chosen.any():
            marks = {"linestyle": "", "marker": marker, "markersize": 8, "markeredgewidth": 0.8}
            marks |= {"color": ink(), "zorder": 5, "label": meaning, "gid": _MEASURED}
            axis.plot(snr_db[chosen], values[chosen], **marks)


def _probabilities(axis: Any, results: xr.Dataset, name: str, label: str) -> None:
    for curve, look in series(results):
        draw_probability(
            axis, curve.sel(round=1).isel(snr_db=(curve.frames > 0).values), name, look
        )
    if not (results[f"{name}_high"] > 0).any():
        axis.set_ylim(1e-6, 1)
    axis.set(yscale="log", ylabel=label)


def _draw_outage(axis: Any, results: xr.Dataset, l: int | None, width: float) -> None:
    """After round l or, with None, after each link's last."""

    def line_of(part: xr.Dataset) -> tuple[str, Any]:
        link = study_of(part).link
        after = part.sel(round=l or link.L)
        is_sampled = "outage_exact" in part and bool((after.outage_exact == 0).any())
        label = f"{'sampled' if is_sampled else 'exact'} outage after round {l or 'L'}"
        return label + ", channel known" * link.estimates, after.outage.where(
            after.outage > 0
        ).values

    _theory_of_links(axis, results, line_of, color="0.55", linewidth=width)


def draw_asymptote(axis: Any, snr_db: Any, outage: Any, exponent: float) -> None:
    known = np.flatnonzero(outage > 0)
    if len(known) > 1 and np.isfinite(exponent):
        end = snr_db[known[-1]]
        x = np.array([(snr_db[known[0]] + 2 * end) / 3, end])
        y = outage[known[-1]] / 4 * 10 ** np.minimum(exponent * (end - x) / 10, 100)
        _theory(axis, x, y, "asymptotic slope", color=ink(), linestyle=":", linewidth=1)
        middle, place = (x.mean(), np.sqrt(y).prod()), {"ha": "right", "va": "top"}
        axis.annotate(
            f"{exponent:g}", middle, (-2, -2), textcoords="offset points", fontsize="small", **place
        )


def _fit_to_data(axis: Any) -> None:
    """The measured rates set the axis, which stops near 1. Theory far under them is cut off."""
    heights = {line: np.asarray(line.get_ydata(), float) for line in axis.lines}
    heights = {line: y[y > 0] for line, y in heights.items() if (y > 0).any()}
    measured = [y.min() for line, y in heights.items() if line.get_gid() == _MEASURED]
    if measured:
        every = np.concatenate(list(heights.values()))
        axis.set_ylim(max(every.min() / 2, min(measured) / _ROOM_BELOW), min(2 * every.max(), 1.5))


def error_panel(axis: Any, results: xr.Dataset) -> None:
    _probabilities(axis, results, "fer", "frame error rate")
    part, *others = _each_link(results)
    if others:
        _draw_outage(axis, results, None, 1)
    else:
        link, snr_db = study_of(part).link, part.snr_db.values
        if "constellation_outage" in part:
            # In an older file, sampling may have put it under Gaussian outage.
            values = np.maximum(part.constellation_outage, part.outage).sel(round=link.L).values
            label = "outage of the constellation" + ", channel known" * link.estimates
            line = (label, np.where(values > 0, values, np.nan))
            _theory_of_links(axis, results, lambda _: line, color=ink(), linestyle="--")
        for l, width in {1: 1.0, link.L: 2.2}.items():
            _draw_outage(axis, results, l, width)
            if link.family.follows_outage:
                outage = part.outage.sel(round=l).values
                draw_asymptote(axis, snr_db, outage, link.outage_exponent(l))
    _fit_to_data(axis)


def finite_length_panel(axis: Any, results: xr.Dataset) -> None:
    """The error rate, with the normal approximation for all L rounds' channel uses."""
    error_panel(axis, results)
    for name, part in zip(_link_names(results), split_links(results).parts.values(), strict=True):
        link = study_of(part).link
        values = [finite_length.of_link(link, float(x)) or np.nan for x in part.snr_db.values]
        label = ", ".join(filter(None, ("normal approximation", literal(name))))
        _theory(axis, part[results.attrs[AXIS]].values, values, label, color="0.3", linestyle="-.")


def _message_part_panel(name: str, label: str) -> Panel:
    def draw(axis: Any, results: xr.Dataset) -> None:
        if not any(study_of(part).link.family.message_parts() for part in _each_link(results)):
            raise InputError(f"a lattice code has no {label}; draw fer")
        _probabilities(axis, results, name, label)
        _fit_to_data(axis)

    return draw


def goodput_panel(axis: Any, results: xr.Dataset) -> None:
    _means(axis, results, "goodput")
    _rate_lines(axis, results, delivered=True)
    axis.set(ylabel="goodput (bit/channel use)")


def undetected_panel(axis: Any, results: xr.Dataset) -> None:
    _probabilities(axis, results, "undetected", "undetected error rate")
    _fit_to_data(axis)


def late_panel(axis: Any, results: xr.Dataset) -> None:
    """The law of the delay, with a paler line for each earlier round."""
    grids = [study_of(part).link.grid for part in _each_link(results)]
    elapsed = grids[0].elapsed if len(grids) == 1 and len(set(grids[0].lengths)) > 1 else ()
    for curve, look in series(results):
        for l in curve["round"].values[::-1]:
            label = f"{look['label']}, {l} round{'s' * int(l > 1)}"
            label += f" ({elapsed[l - 1]} uses)" if elapsed else ""
            paler = {"label": label, "alpha": 0.25 + 0.75 * l / curve.sizes["round"]}
            draw_probability(axis, curve.sel(round=l), "late", look | paler)
    axis.set(yscale="log", ylabel="P(not delivered in time)")
    _fit_to_data(axis)


def nack_panel(axis: Any, results: xr.Dataset) -> None:
    """Every round, with a paler line for each later one."""
    rounds = results["round"].values
    for curve, look in series(results):
        curve = curve.isel(snr_db=(curve.frames > 0).values)
        for l in rounds[(curve.nack > 0).any("snr_db").values | (rounds == rounds[0])]:
            label = look["label"] + f", round {l}" * int(l > rounds[0])
            paler = {"label": label, "alpha": 1 - 0.75 * (l - 1) / rounds[-1]}
            draw_probability(axis, curve.sel(round=l), "nack", look | paler)
    axis.set(yscale="log", ylabel="P(no ACK so far)")
    _draw_outage(axis, results, int(rounds[0]), 1)
    _fit_to_data(axis)


def mcs_panel(axis: Any, results: xr.Dataset) -> None:
    """The goodput of the best MCS, with its index, over that of each."""
    curves = curves_of_best(best_mcs(results, fer=results.attrs.get(TARGET)))
    each = results.goodput.transpose(..., "snr_db").values.reshape(-1, results.sizes["snr_db"])
    for row in each:
        axis.plot(results.snr_db.values, row, color="0.8", linewidth=0.8, label="each MCS")
    for index, (name, best) in enumerate(curves):
        look, x, y = style(index), best.snr_db.values, best.goodput.values
        axis.plot(x, y, **look | {"label": literal(f"{name}, best MCS")})
        for place in np.flatnonzero((y > 0) & (np.diff(best.mcs.values, prepend=-1) != 0)):
            text = {"textcoords": "offset points", "fontsize": "small", "ha": "right"}
            at = x[place], y[place]
            axis.annotate(f"{best.mcs.values[place]:g}", at, (-2, 4), color=look["color"], **text)
    axis.margins(0.08)  # for the numbers
    axis.set(ylabel="goodput (bit/channel use)")


def _rate_lines(axis: Any, results: xr.Dataset, *, delivered: bool) -> None:
    def first_rate(part: xr.Dataset) -> tuple[str, Any]:
        link = study_of(part).link
        label = "first-round rate $R_1$" + " less pilots" * bool(link.pilots)
        return label, part.rate.values * link.grid.data_share

    def at_outage(part: xr.Dataset) -> tuple[str, Any]:
        outage, link = part.outage.transpose("round", ...).values, study_of(part).link
        best = first_rate(part)[1] / (1 + np.diff(link.grid.durations) @ outage[:-1])
        label = f"{'goodput' if delivered else 'throughput'} at outage"
        label += ", channel known" * link.estimates
        return label, best * (1 - outage[-1]) if delivered else best

    _theory_of_links(axis, results, first_rate, color=ink(), linestyle=(0, (8, 4)), linewidth=0.8)
    width = 4 if len(_each_link(results)) == 1 else 2
    _theory_of_links(axis, results, at_outage, color="0.8", linewidth=width)


def throughput_panel(axis: Any, results: xr.Dataset) -> None:
    _means(axis, results, "throughput")
    _rate_lines(axis, results, delivered=False)
    axis.set(ylabel="throughput (bit/channel use)")


def nodes_panel(axis: Any, results: xr.Dataset) -> None:
    _means(axis, results, "mean_nodes")
    parts = _each_link(results)
    least = min(study_of(part).link.dimension for part in parts)
    top = max(3 * np.fmax.reduce(results.mean_nodes.values, axis=None, initial=least), 10 * least)
    if len(parts) == 1:
        timeout = parts[0].mean_timeout.values
        label = f"mean time-out (asymptotic{'; above the panel' * bool((timeout > top).all())})"
        _theory(
            axis, parts[0].snr_db.values, timeout, label, color=ink(), linestyle="-.", linewidth=0.8
        )
    axis.set_ylim(least / 2, top)
    axis.set(yscale="log", ylabel="mean nodes a message")


def channels_panel(axis: Any, results: xr.Dataset) -> None:
    """On which channels the errors fall, at each curve's highest SNR that has any."""
    for curve, look in series(results):
        errors = curve.sum_error_by_information
        if not len(seen := np.flatnonzero(errors.sum("information_bin") > 0)):
            continue
        point, edges = curve.isel(snr_db=seen[-1]), curve.information_bin.values
        middles = np.sqrt(np.maximum(edges, edges[1] ** 2 / edges[2]) * np.append(edges[1:], 2**6))
        label = f"{look['label']}, {float(point.snr_db):g} dB"
        for name, style_of in (("error", {"label": label}), ("frames", _ALL_CHANNELS)):
            sums = point[f"sum_{name}_by_information"].values
            shown = np.flatnonzero(sums > 1e-3 * sums.max())
            span = slice(shown[0], shown[-1] + 1)
            axis.plot(middles[span], sums[span] / sums.sum(), **look | style_of)
    if not axis.lines:
        raise InputError("these results have no errors by their channels; run more frames")
    axis.axvline(1, color=ink(), linewidth=0.8, label="outage")
    axis.set(xscale="log", ylim=(0, None), ylabel="share of the errors")
    axis.set_xlabel("information after round L, over the rate")
    axis.xaxis.set(
        major_locator=LogLocator(2), major_formatter="{x:g}", minor_locator=NullLocator()
    )


PANELS: dict[str, Panel] = {
    "fer": error_panel,
    "finite_length": finite_length_panel,
    "throughput": throughput_panel,
    "nodes": nodes_panel,
    "mean_nodes": nodes_panel,
    "undetected": undetected_panel,
    "nack": nack_panel,
    "late": late_panel,
    "ber": _message_part_panel("ber", "bit error rate"),
    "ser": _message_part_panel("ser", "symbol error rate"),
    "goodput": goodput_panel,
    "channels": channels_panel,
    "mcs": mcs_panel,
}
