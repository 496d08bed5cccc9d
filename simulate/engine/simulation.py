"""What a family supplies for its links to be simulated."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.rates import Reader
from simulate.fading.estimation import as_if_known, estimator_of
from simulate.fading.outage import Outage
from simulate.link import Link, Rule
from simulate.study.study import Study


class Simulation:
    """For one link. A result file records the code as three bases, whose rows are vectors.

    They are the `basis` as it was given, that of the `shaping` lattice, and the `generator` of the
    coding lattice.
    """

    point: ClassVar[type[Point]]  # draws and decodes a batch
    reader: ClassVar[type[Reader]]  # says how far to trust a rate

    def __init__(self, link: Link) -> None:
        self.link = link

    def basis(self, study: Study) -> Array:
        raise NotImplementedError

    def shaping(self, basis: Array) -> Array:
        raise NotImplementedError

    def generator(self, shaping: Array, snr_db: float) -> Array:
        raise NotImplementedError

    def same_basis(self, first: Array, second: Array) -> bool:
        """Whether two bases are equal but for rounding."""
        return bool(np.abs(first - second).max() <= 1e-9 * np.abs(first).max())

    def warn_of_shaping(self, shaping: Array) -> None:
        """Warn if the transmitter loses much."""

    def warn_of_error_floor(self, shaping: Array, generator: Callable[[], Array]) -> bool:
        """Warn if a receiver that answers in round 1 has an error floor, and say if it has."""
        return False

    def errors_are_rare(self, snr_db: float) -> bool:
        """Whether the sampler `auto` turns to importance sampling."""
        raise NotImplementedError

    def constellation_outage(self, snr_db: float, rounds: int) -> Outage:
        """Of the symbols that are really sent, where a long code lies behind them."""
        return Outage(math.nan, math.nan)

    def asymptotic_complexity(self, snr_db: float) -> tuple[float, float]:
        """The paper's mean time-out and sphere ratio, or NaN where it does not define them."""
        return math.nan, math.nan


def simulation_of(link: Link) -> Simulation:
    return link.family.simulation()


def reader_of(
    link: Link,
    snr_db: float,
    sampler: str,
    outage: Sequence[float],
    rules: Sequence[Rule],
    older_sampler: bool = False,
) -> Reader:
    """Where the channel is estimated, it judges by the known link that stands for this one."""
    if link.estimates:
        felt = estimator_of(link, snr_db).felt_guard
        rules = [x._replace(guard=felt(x.guard)) if x.guard > 0 else x for x in rules]
    return simulation_of(link).reader(
        *as_if_known(link, snr_db), sampler, outage, rules, older_sampler, link.estimates
    )
