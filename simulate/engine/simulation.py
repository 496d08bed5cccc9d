"""What a family supplies for its links to be simulated."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.black_box import digest_of
from simulate.engine.point import Point
from simulate.engine.rates import Reader
from simulate.fading.front_end import as_if_known, front_end_of
from simulate.fading.outage import UNKNOWN, Effort, Outage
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

    def warn_of_detector(self, rule: Rule, name: str) -> None:
        """Warn if the user's own one, which has run, seems to follow other conventions."""

    @property
    def has_sound_mixture(self) -> bool:
        """Whether the calibration supports importance sampling on links of this kind."""
        return True

    def errors_are_rare(self, snr_db: float) -> bool:
        """Whether the sampler `auto` leaves plain frames."""
        raise NotImplementedError

    def fixed_answers(self, rules: Sequence[Rule]) -> tuple[Array, Array]:
        """Of the user's own detector, twice, to frames that never change."""
        raise NotImplementedError

    def digest(self, rules: Sequence[Rule]) -> str:
        return digest_of(lambda: self.fixed_answers(rules))

    def constellation_outage(self, snr_db: float, rounds: int, effort: Effort) -> Outage:
        """Of the symbols that are really sent, where a long code lies behind them."""
        return UNKNOWN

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
    """Where the channel is estimated, it judges by the known link that stands for this one.

    It never asks the user's ACK rule, so that a file reads alike without it.
    """
    effective = front_end_of(link, snr_db).effective_guard_depth
    rules = [rule._replace(judge=None, guard=effective(rule.guard)) for rule in rules]
    return simulation_of(link).reader(
        *as_if_known(link, snr_db), sampler, outage, rules, older_sampler, link.estimates
    )
