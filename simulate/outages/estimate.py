"""One outage probability, by importance sampling that splitting checks."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.tally import weighted_moments
from simulate.outages.event import Event
from simulate.outages.splitting import Splitting
from simulate.outages.tilting import Tilting

_BATCH, _FIRST_BATCHES = 20_000, 10
_GROUPS, _GROUP, _LEAST_GROUPS = 8, 500, 24
_CHECKED_BELOW = 1e-4  # above which the true draws among the weighted ones see every way to fail
_DEEPER = 1e4  # the factor on the depth of the fades, if the pilot has met no outage


class Measured(NamedTuple):
    estimate: Estimate
    draws: int
    method: str


def _is_enough(estimate: Estimate, precision: float) -> bool:
    return estimate.trusted and estimate.standard_error <= precision * estimate.value


def _by_tilting(
    event: Event, precision: float, most: int, rng: np.random.Generator
) -> Iterator[Measured]:
    """After each batch, until it is precise."""
    tilting = Tilting(event, max(event.snr, 1), rng)
    if not tilting.has_seen_it:
        tilting = Tilting(event, _DEEPER * max(event.snr, 1) ** 2, rng)
    moments, draws = np.zeros(3), 0
    while True:
        count = min(_BATCH, most - draws)
        weights = tilting.weights(count, rng)
        moments, draws = moments + weighted_moments(np.ones(len(weights)), weights), draws + count
        estimate = estimates.weighted((moments, draws))
        if moments[0] == draws and estimate.value > 0.9:  # every draw has failed
            estimate = Estimate(1, 0, 1 - estimates.unseen(draws), 1)
        yield Measured(estimate, draws, "importance sampling")
        is_hopeless = not (tilting.has_seen_it or moments[0])
        if _is_enough(estimate, precision) or draws >= most or is_hopeless:
            return


def _of_groups(values: list[float]) -> Estimate:
    """Each group's estimate counts as one weighted draw."""
    return estimates.weighted((weighted_moments(np.array(values), np.ones(1)), len(values)))


def measure(event: Event, precision: float, most: int, rng: np.random.Generator) -> Measured:
    """Splitting takes over if it finds clearly more outage, or if the tilts are not precise."""
    batches = _by_tilting(event, precision, most, rng)
    *_, tilted = islice(batches, _FIRST_BATCHES)
    if tilted.estimate.value > _CHECKED_BELOW:
        return [tilted, *batches][-1]
    splitting = Splitting(event, 2 * _GROUP, rng)
    values = splitting.run(_GROUPS, _GROUP, rng).tolist()

    def finds_more() -> bool:
        """A median is not led astray by one lucky group."""
        seen = tilted.estimate
        return bool(np.median(values) > 2 * seen.value) or _of_groups(values).low > seen.high

    while True:
        if not finds_more():
            tilted = [tilted, *batches][-1]
            if (tilted.estimate.trusted and not finds_more()) or not any(values):
                return tilted
        split, draws = _of_groups(values), len(values) * _GROUP
        if len(values) >= _LEAST_GROUPS and (_is_enough(split, precision) or 10 * draws >= most):
            return Measured(split, draws, "splitting") if finds_more() or split.trusted else tilted
        values += splitting.run(2 * _GROUPS, _GROUP, rng).tolist()
