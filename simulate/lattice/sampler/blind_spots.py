"""How much of a rate a sample cannot have seen yet.

A channel far above outage fails only if its weak direction happens to meet a lattice vector, and
on some links that makes up most errors. Aims at weak channels miss those, and their sample then
looks tight and is too low. The forecast says how much lies there, and so where rivals must be aimed
at, or else allowed for.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance, Forecast
from simulate.fading.front_end import gain_at
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.sampler.windows import rung_of, shares
from simulate.link import Link

# Loud noise and the walk over rivals find an event about this many times as often as it happens.
_HELP = 2
# The draws that the shortest usual run gives to a round.
_FEW_DRAWS = 5000
# Rivals are aimed at where such a run would miss more than this share of the errors.
BLIND = 0.1
# Random rivals are of use if at least this share of them is as singular as the worst that matter.
_LEAST_SINGULAR = 1e-5


class Visibility(NamedTuple):
    """For each margin over outage: the events' probability, and how often a draw shows one."""

    mass: Array
    hits: Array


def _given(forecast: Forecast, log_probability: Array) -> Array:
    """ln P(event | margin), wherever the event is possible."""
    possible = np.isfinite(log_probability)
    return log_probability[possible] - forecast.log_masses[possible]


def _visibility(forecast: Forecast, events: Array, aimed_at: Array, at_outage: Array) -> Visibility:
    """Each argument is ln P(margin and event). Draws near outage show `at_outage` about always."""
    possible = np.isfinite(events)
    if not possible.any():
        return Visibility(np.zeros(1), np.zeros(1))
    draws = shares(forecast, aimed_at)[rung_of(forecast)][possible]
    hits = np.exp(_given(forecast, events) - _given(forecast, at_outage).max())
    return Visibility(np.exp(events[possible]), _HELP * draws * hits)


@lru_cache(maxsize=2**16)
def error_visibility(link: Link, snr_db: float, l: int, rule: Acceptance | None) -> Visibility:
    forecast = forecast_of(link, snr_db, l)
    errors = forecast.errors(rule).log_probability
    without_margin = forecast.errors(rule and rule._replace(margin=0, guards=None)).log_probability
    return _visibility(forecast, errors, errors, without_margin)


@lru_cache(maxsize=2**16)
def refusal_visibility(link: Link, snr_db: float, l: int, rule: Acceptance) -> Visibility:
    forecast = forecast_of(link, snr_db, l)
    refusals = forecast.log_refusals(rule)
    return _visibility(forecast, refusals, forecast.errors(Acceptance()).log_probability, refusals)


def unseen_over_seen(events: list[Visibility], draws: float) -> float:
    """With n draws for each kind of event, a margin counts as seen in the share n h / (1 + n h).

    h is how often one draw shows an event at that margin.
    """
    seen = sum(mass @ (draws * hits / (1 + draws * hits)) for mass, hits in events)
    unseen = sum(mass @ (1 / (1 + draws * hits)) for mass, hits in events)
    return float(unseen / seen) if seen else 0.0


def blind_share(link: Link, snr_db: float, l: int, rule: Acceptance | None = None) -> float:
    """Of the errors of a receiver that answers in round l, those that a short run would miss."""
    errors = error_visibility(link, snr_db, l, None if l == link.L else rule or Acceptance())
    ratio = unseen_over_seen([errors], _FEW_DRAWS)
    return ratio / (1 + ratio)


def _singular_share(link: Link, snr_db: float) -> float:
    """Of random lattice vectors, those that in every fading block are as good as singular.

    A signal counts as that once its least eigenvalue is under x = 4 / (N snr / M). For a Gaussian
    matrix of sides n and n - k + 1, that has the probability C(n, k) x^k / k!.
    """
    blocks = link.grid.channel_count(1 if link.repeats else link.L)
    columns = link.grid.columns() // blocks
    n, k = max(link.M, columns), abs(link.M - columns) + 1
    x = 4 / (link.N * gain_at(link, snr_db))
    return min(math.comb(n, k) * x**k / math.factorial(k), 1) ** blocks


@lru_cache(maxsize=4096)
def probed_margin(link: Link, snr_db: float) -> float:
    """The bits over outage from which probes measure round L's errors, or infinity.

    Frames cannot aim the signal at a rival, and probes can. On a large link they start where a ball
    of 1.6 times the noise's energy holds one point. Weaker channels have errors enough for frames.
    """
    # Without reduction it is the search that errs, on channels that frames do find.
    if link.reduction == "none" or blind_share(link, snr_db, link.L) <= BLIND:
        return math.inf
    if not link.family.is_large:
        return 0
    # Under a line of sight the worst vectors lie across it, as random ones never do.
    if (link.law and link.law.mean.any()) or _singular_share(link, snr_db) < _LEAST_SINGULAR:
        return math.inf
    return link.dimension / 2 / link.grid.T * math.log2(1.6)
