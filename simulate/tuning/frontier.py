"""Scored settings as a Dataset: which lie on the frontier, and which is best."""

import numpy as np
import xarray as xr

from dmtkit.wishart import Array
from simulate.engine import estimates
from simulate.engine.point import Point
from simulate.results.dataset import labelled
from simulate.results.figures_of_merit import VARIABLES, with_interval
from simulate.tuning.scoring import QUANTITIES, Grid


def undominated(*costs: Array) -> Array:
    """The settings that none beats in one cost and matches in the rest; of equals, the first."""
    table = np.transpose(costs)
    kept = np.zeros(len(table), bool)
    for index in np.lexsort(costs[::-1]):
        kept[index] = not (table[kept] <= table[index]).all(axis=1).any()
    return kept


def _hidden_errors(grid: Grid, undetected: Array) -> Array:
    """For each guarded setting. The errors of shallower guards are its near misses."""
    guards = np.array(grid.guards)
    table = undetected.reshape(len(grid.biases), len(guards), len(grid.limits), -1)
    return np.array(
        [
            estimates.unmet_errors(table[b, k, limit], table[b, :k, limit], guards[k] - guards[:k])
            for b, k, limit in np.ndindex(table.shape[:3])
        ]
    )


def frontier_dataset(
    point: Point, grid: Grid, sums: Array, frames: int, usual_nack: bool
) -> xr.Dataset:
    """`usual_nack` says that the first round is mostly in outage."""
    link = point.link
    settings = [(family, decoder) for family in grid.families for decoder in grid.settings(family)]
    errors, undetected, extra_rounds, spared_rounds, extra_nodes = sums.transpose(1, 0, 2)
    family, hidden = np.array([name for name, _ in settings]), np.zeros(len(settings))
    if point.sampler != "plain" and "guarded" in grid.families:
        hidden[family == "guarded"] = _hidden_errors(grid, undetected[family == "guarded"]) / frames
    fer = [
        estimates.error_rate(moments, frames, point.sampler, unmet)
        for moments, unmet in zip(errors, hidden, strict=True)
    ]
    rounds = (
        link.L - spared_rounds[:, 1] / frames if usual_nack else 1 + extra_rounds[:, 1] / frames
    )
    values = {
        **with_interval("fer", fer),
        "throughput": link.rate_at(point.snr_db) / np.clip(rounds, 1, link.L),
        "mean_nodes": link.dimension + extra_nodes[:, 1] / frames,
        "effective_samples": [estimates.effective_samples(moments) for moments in errors],
    }
    variables = {
        name: labelled("decoder", value, *VARIABLES[name][1:]) for name, value in values.items()
    }
    on_frontier = np.zeros(len(settings), np.int8)
    for name in grid.families:
        own = family == name
        on_frontier[own] = undominated(
            values["fer"][own], -values["throughput"][own], values["mean_nodes"][own]
        )
    trusted = np.ones(len(settings), np.int8)
    if point.sampler != "plain":
        for k, detects in enumerate(np.isin(family, ("guarded", "list"))):
            named = dict(zip(QUANTITIES, sums[k], strict=True))
            trusted[k] = not estimates.weighted_doubt(named, frames, hidden[k], detects)
    variables["trusted"] = labelled(
        "decoder", trusted, "1 unless it rests on few frames or may hide errors"
    )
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
    # A flagged guard's upper limit allows for its hidden errors, to within a small factor.
    clear = (frontier.family == "guarded") & (3 * frontier.fer_high <= fer)
    allowed = (((frontier.fer_high <= fer) & (frontier.trusted == 1)) | clear).values
    costs = [frontier.mean_nodes.values, -frontier.throughput.values]
    if throughput is not None:
        allowed = allowed & (frontier.throughput >= throughput).values
        costs.reverse()
    order = np.lexsort(costs)
    return str(frontier.decoder.values[order[allowed[order]][0]]) if allowed.any() else None
