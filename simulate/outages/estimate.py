"""One outage probability, by levels of the fade margin, which scouts check."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.tally import weighted_moments
from simulate.levels.below import Below
from simulate.outages.event import Event
from simulate.outages.scouts import scouted

_RUNS, _DRAWS, _SCOUTS = 8, 600, 20_000
_FEW, _NEVER = "rests on few draws", "no draw was in outage"
_MISSED = "it fails in a way that the information gives no hint of"


class Measured(NamedTuple):
    estimate: Estimate
    draws: int
    method: str
    warning: str = ""


def _until_precise(
    batch: Callable[[], tuple[Array, int]], each: int, precision: float, most: int
) -> tuple[Estimate, int]:
    """`batch` gives the values that are not 0, and out of how many. One took `each` draws."""
    moments, count = np.zeros(3), 0
    while True:
        values, more = batch()
        moments, count = moments + weighted_moments(values, np.ones(1)), count + more
        found = estimates.weighted((moments, count))
        if moments[1] == count:  # every draw has failed
            found = Estimate(1, 0, 1 - estimates.unseen(count * each), 1)
        is_precise = found.trusted and found.standard_error <= precision * found.value
        if is_precise or count * each >= most or not moments[0]:
            return found, count * each


def _by_levels(
    event: Event, precision: float, most: int, rng: np.random.Generator, tell: Callable[[], None]
) -> Measured:
    below, draws = Below(event.terrain(rng), _DRAWS, rng), min(_DRAWS, max(most // 24, 1))
    if not below.is_reached:
        return Measured(Estimate(0, 0, 0, 0, False), 0, "levels", _NEVER)

    def batch() -> tuple[Array, int]:
        """A law that is known only by its draws needs new ones for each run."""
        tell()
        parts = [1] * _RUNS if event.has_pools else [_RUNS]
        found = [below.runs(runs, draws, rng, event.terrain(rng)) for runs in parts]
        return np.concatenate(found), _RUNS

    found, spent = _until_precise(batch, draws, precision, most)
    return Measured(found, spent, "levels", "" if found.trusted else _FEW)


def measure(
    event: Event, precision: float, most: int, rng: np.random.Generator, tell: Callable[[], None]
) -> Measured:
    """The scouts take over if they find clearly more outage. `tell` is called now and then."""
    by_levels, count = _by_levels(event, precision, most, rng, tell), min(_SCOUTS, most)
    found = by_levels.estimate

    def scouts() -> tuple[Array, int]:
        tell()
        return scouted(event, count, rng), count

    # One lucky scout proves nothing, but the least of three batches seldom lies far too high.
    if min(scouts()[0].sum() / count for _ in range(3)) <= 1.5 * found.high:
        unseen = 0 if found.trusted else estimates.unseen(3 * count)
        return by_levels._replace(estimate=found._replace(high=min(found.high + unseen, 1)))
    theirs, draws = _until_precise(scouts, 1, precision, most)
    if found.trusted and theirs.low <= found.high:
        return by_levels
    # They may in turn have missed what the levels found.
    is_sound = theirs.trusted and found.high <= theirs.standard_error
    high = theirs.high + found.high + (0 if is_sound else estimates.unseen(draws))
    estimate = theirs._replace(high=min(high, 1), trusted=is_sound)
    return Measured(estimate, draws, "importance sampling", "" if is_sound else _MISSED)
