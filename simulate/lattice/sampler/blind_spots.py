"""How much of a rate a sample cannot have seen yet.

A channel far above outage fails only if its weak direction happens to meet a lattice vector, and
on some links that makes up most errors. Aims at weak channels miss those, and their sample then
looks tight and is too low. The forecast says how much lies there, and so where rivals must be aimed
at, or else allowed for.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance, Forecast
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.sampler.windows import rung_of, shares
from simulate.link import Link

# Loud noise and the walk over rivals find an event about this many times as often as it happens.
_HELP = 2
# The draws that the shortest usual run gives to a round.
_FEW_DRAWS = 5000


class Visibility(NamedTuple):
    """For each margin over outage: the events' probability, and how often a draw shows one."""

    mass: Array
    hits: Array


def _visibility(forecast: Forecast, log_probability: Array, aimed_at: Array) -> Visibility:
    possible = np.isfinite(log_probability)
    if not possible.any():
        return Visibility(np.zeros(1), np.zeros(1))
    given = log_probability[possible] - forecast.log_masses[possible]
    draws = shares(forecast, aimed_at)[rung_of(forecast)][possible]
    return Visibility(
        np.exp(log_probability[possible]), _HELP * draws * np.exp(given - given.max())
    )


@lru_cache(maxsize=2**16)
def error_visibility(link: Link, snr_db: float, l: int, rule: Acceptance | None) -> Visibility:
    forecast = forecast_of(link, snr_db, l)
    errors = forecast.errors(rule).log_probability
    return _visibility(forecast, errors, errors)


@lru_cache(maxsize=2**16)
def refusal_visibility(link: Link, snr_db: float, l: int, rule: Acceptance) -> Visibility:
    forecast = forecast_of(link, snr_db, l)
    return _visibility(
        forecast, forecast.log_refusals(rule), forecast.errors(Acceptance()).log_probability
    )


def unseen_over_seen(events: list[Visibility], draws: float) -> float:
    """With n draws for each kind of event, a margin counts as seen in the share n h / (1 + n h).

    h is how often one draw shows an event at that margin.
    """
    seen = sum(mass @ (draws * hits / (1 + draws * hits)) for mass, hits in events)
    unseen = sum(mass @ (1 / (1 + draws * hits)) for mass, hits in events)
    return float(unseen / seen) if seen else 0.0


def blind_share(link: Link, snr_db: float, l: int) -> float:
    """Of the errors of a receiver that answers in round l, those that a short run would miss."""
    errors = error_visibility(link, snr_db, l, None if l == link.L else Acceptance())
    ratio = unseen_over_seen([errors], _FEW_DRAWS)
    return ratio / (1 + ratio)
