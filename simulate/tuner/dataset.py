"""Scored settings as a Dataset: which lie on the frontier, and which is best."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.simulation import reader_of
from simulate.results.dataset import labelled
from simulate.results.figures_of_merit import VARIABLES, effective_errors, with_interval
from simulate.tuner.scoring import FRAME_SUMS, Grid, Scores


def undominated(*costs: Array) -> Array:
    """The settings that none beats in one cost and matches in the rest; of equals, the first."""
    table = np.transpose(costs)
    kept = np.zeros(len(table), bool)
    for index in np.lexsort(costs[::-1]):
        kept[index] = not (table[kept] <= table[index]).all(axis=1).any()
    return kept


def frontier_dataset(
    point: Point, grid: Grid, scores: Scores, frames: int, outage: Sequence[float]
) -> xr.Dataset:
    link = point.link
    settings = [(family, decoder) for family in grid.families for decoder in grid.settings(family)]
    family, rates, samples = np.array([name for name, _ in settings]), [], []
    for (_, decoder), counted, probed in zip(settings, scores.frames, scores.probed, strict=True):
        sums = dict(
            zip(FRAME_SUMS, counted, strict=True), probed=probed, probes=np.array(scores.probes)
        )
        rules = decoder.rules(link, point.snr_db)
        reader = reader_of(link, point.snr_db, point.sampler, outage, rules)
        rates.append(reader.error_rates(sums, frames))
        samples.append(effective_errors(rates[-1][0], sums, point.sampler))
    *_, extra_rounds, spared_rounds, extra_nodes = scores.frames[:, :, 1].T / frames
    longest = link.grid.durations[-1]
    rounds = longest - spared_rounds if outage[0] > 0.5 else 1 + extra_rounds
    values = {
        **with_interval("fer", [fer for fer, _ in rates]),
        **with_interval("undetected", [undetected for _, undetected in rates]),
        "throughput": link.net_rate_at(point.snr_db) / np.clip(rounds, 1, longest),
        "mean_nodes": link.dimension + extra_nodes,
        "effective_samples": samples,
    }
    variables = {
        name: labelled("decoder", value, *VARIABLES[name][1:]) for name, value in values.items()
    }
    on_frontier = np.zeros(len(settings), np.int8)
    for name in grid.families:
        members = family == name
        on_frontier[members] = undominated(
            values["fer"][members], -values["throughput"][members], values["mean_nodes"][members]
        )
    trusted = (values["fer_trusted"] * values["undetected_trusted"]).astype(np.int8)
    variables["trusted"] = labelled("decoder", trusted, "1 unless a value is flagged")
    variables["on_frontier"] = labelled("decoder", on_frontier, "1 if none of its family beats it")
    coordinates = {
        "decoder": labelled("decoder", [decoder.spec for _, decoder in settings], "decoder"),
        "family": labelled("decoder", family, "kind of ACK rule"),
    }
    for option in ("b", "limit", "margin", "guard", "gamma"):
        column = np.array([getattr(decoder, option, None) for _, decoder in settings], float)
        coordinates[option] = labelled("decoder", column, f"the decoder's {option}, if it has one")
    return xr.Dataset(variables, coordinates)


def best_setting(frontier: xr.Dataset, fer: float, throughput: float | None = None) -> str | None:
    """The most throughput under an error target or, with both targets, the fewest nodes.

    A setting must meet the error target with its whole interval, or the luckiest would win.
    """
    allowed = ((frontier.fer_high <= fer) & (frontier.trusted == 1)).values
    costs = [frontier.mean_nodes.values, -frontier.throughput.values]
    if throughput is not None:
        allowed = allowed & (frontier.throughput >= throughput).values
        costs.reverse()
    order = np.lexsort(costs)
    return str(frontier.decoder.values[order[allowed[order]][0]]) if allowed.any() else None
