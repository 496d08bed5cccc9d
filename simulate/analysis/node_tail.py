"""The tail of the nodes of a message, and the Pareto law that fits it."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import optimize

from dmtkit._support.arrays import Array
from dmtkit._support.files import PathLike
from simulate.engine import estimates
from simulate.results.dataset import CELL, labelled
from simulate.results.links import split_links, stack_links
from simulate.results.provenance import study_of
from simulate.results.storage import whole_grid
from simulate.verdicts.slopes import NORMAL_95

# Effective frames: the fewest that are drawn, and those from which a fit should start.
_LEAST_DRAWN, _FITTED = 5, 100
_STEEPEST = 100


class ParetoFit(NamedTuple):
    """P(nodes >= n) falls as n^-exponent, from `start` nodes on."""

    exponent: float = math.nan
    low: float = math.nan
    high: float = math.nan
    start: float = math.nan
    stop: float = math.nan  # more nodes than these count alike


def _at_least(sums: Array) -> Array:
    return np.cumsum(sums[::-1], axis=0)[::-1]


def measured_tail(point: xr.Dataset, dimension: int) -> tuple[list[int], Array]:
    """The tail and its intervals from m nodes on, as far as a few effective frames support it."""
    # Every message takes m nodes, which weighted frames would only estimate.
    nodes, tail = [dimension], [estimates.Estimate(1, 0, 1, 1)]
    for edge, moments in zip(
        point.nodes.values, _at_least(point.sum_message_nodes.values), strict=True
    ):
        if edge > dimension:
            if not estimates.effective_samples(moments) >= _LEAST_DRAWN:
                break
            nodes.append(edge)
            tail.append(estimates.probability(moments, int(point.frames), point.sampler.item()))
    return nodes, np.transpose(tail)


def _likeliest(edges: Array, sums: Array) -> ParetoFit:
    """Maximum likelihood for weighted frames in bins. The last bin has no upper edge.

    With x = ln(edge / the first edge) and a bin's width w in x, the bin has the probability
    exp(-a x) (1 - exp(-a w)). Its score, the derivative of the logarithm, is
    s = w / (exp(a w) - 1) - x. The variance is sum (weight s)^2 / (sum weight s')^2.
    """
    x = np.log(edges / edges[0])
    widths, (_, weights, squares) = np.diff(x), sums.T

    def scores(a: float) -> Array:
        return np.append(widths / np.expm1(a * widths), 0) - x

    if not weights @ scores(1e-6) > 0 > weights @ scores(_STEEPEST):
        return ParetoFit()
    a = optimize.brentq(lambda a: weights @ scores(a), 1e-6, _STEEPEST)
    curvature = weights[:-1] @ np.square(widths / (2 * np.sinh(a * widths / 2)))
    # The interval is symmetric in ln a, where the likelihood is nearer to normal.
    factor = math.exp(NORMAL_95 * math.sqrt(squares @ np.square(scores(a))) / curvature / a)
    return ParetoFit(a, a / factor, a * factor, edges[0], edges[-1])


def pareto_fit(edges: Array, sums: Array, least: float, limit: float) -> ParetoFit:
    """Of the frames with the most nodes, from `least` on. Those past a `limit` count as one bin."""
    kept, tails = (edges >= least) & (edges <= limit), _at_least(sums)
    if kept.sum() < 3:
        return ParetoFit()
    edges, tails = edges[kept], tails[kept]
    sums = np.vstack([sums[kept][:-1], tails[-1]])
    samples = np.array([estimates.effective_samples(moments) for moments in tails])
    # The fit spans at least an octave, if the limit leaves one.
    starts = np.flatnonzero((samples >= _FITTED) & (edges <= limit / 2))
    start = starts[-1] if len(starts) else 0
    if samples[start] < estimates.LEAST_EFFECTIVE_SAMPLES:
        return ParetoFit()
    return _likeliest(edges[start:], sums[start:])


def fit_of(point: xr.Dataset) -> ParetoFit:
    """For one decoder at one SNR. A time-out cuts the tail off, and so does the node budget."""
    if not point.frames > 0:
        return ParetoFit()
    study = study_of(point)
    link, rules = study.link, study.decoders[0].rules(study.link, study.snr_db[0])
    limit = min(link.max_nodes, *(rule.limit for rule in rules))
    return pareto_fit(point.nodes.values, point.sum_message_nodes.values, 2 * link.dimension, limit)


def fit_node_tail(results: xr.Dataset | PathLike) -> xr.Dataset:
    """Fit a Pareto law to the nodes of a message: P(nodes >= n) falls as n^-exponent.

    The fit takes the hundred or so effective frames with the most nodes, from 2 m nodes up to the
    decoder's time-out. Its interval is for sampling alone. A tail that still bends is steeper
    further out.

    Args:
        results: What `sweep` gave, or its file.

    Returns:
        A Dataset over `decoder`, `snr_db` and the varied options. It has `exponent`, its 95% limits
        `exponent_low` and `exponent_high`, and the fit's range of nodes, `start` to `stop`. They
        are NaN where the tail has too few frames.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(snr_db=14, decoders="coherent")
        >>> round(simulate.fit_node_tail(results).exponent.item())
        2
    """
    texts = {
        "exponent": "Pareto exponent of the nodes of a message",
        "exponent_low": "its lower 95% limit",
        "exponent_high": "its upper 95% limit",
        "start": "least nodes in the fit",
        "stop": "nodes past which the fit tells no frames apart",
    }
    links, tables = split_links(whole_grid(results)), []
    for part in links.parts.values():
        shape = part.frames.transpose(*CELL).shape
        fits = [fit_of(part.isel(decoder=d, snr_db=k)) for d, k in np.ndindex(shape)]
        columns = zip(texts.items(), np.transpose(fits), strict=True)
        variables = {name: labelled(CELL, x.reshape(shape), text) for (name, text), x in columns}
        tables.append(xr.Dataset(variables, {dim: part[dim].variable for dim in CELL}))
    return stack_links(links, tables)
