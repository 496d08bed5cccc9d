"""Where a lattice link's errors should fall. None of it depends on the user's seed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import Forecast, forecast, matching_guard
from simulate.fading.frame_channel import PILOT_ENTRIES, channel_of
from simulate.fading.information import InformationTable
from simulate.fading.weak import information_table, round_table
from simulate.lattice.combined import one_round
from simulate.lattice.model import is_modelled
from simulate.link import Link, Rule


@dataclass(frozen=True, kw_only=True)
class TableForecast(Forecast):
    """A forecast for any fading law, and for several fading blocks in a round."""

    table: InformationTable
    side_by_side: int
    least_rate: float  # below which a guard need not bring its errors

    @property
    def blocks(self) -> int:
        return super().blocks * self.side_by_side

    @property
    def law(self) -> Any:
        return self.table

    def total_at(self, margin: Array) -> Array:
        """The information of all the blocks together."""
        return (self.nats + margin) * self.blocks / self.rounds

    @cached_property
    def edges(self) -> Array:
        """That information, halfway between the margins of the grid."""
        return self.total_at((self.margins[1:] + self.margins[:-1]) / 2)

    @cached_property
    def log_masses(self) -> Array:
        masses = self.table.between(self.edges, self.blocks)
        return np.log(masses, out=np.full_like(masses, -np.inf), where=masses > 1e-300)

    @cached_property
    def log_sphere_bound(self) -> float:
        return max(super().log_sphere_bound, math.log(self.least_rate))


@lru_cache(maxsize=256)
def forecast_of(link: Link, snr_db: float, rounds: int) -> Forecast:
    """Of the errors of a receiver that answers after so many rounds."""
    if link.repeats and link.has_sampler:
        return forecast_of(*one_round(link, snr_db, rounds), 1)
    grid, channel, rate = link.grid, channel_of(link), link.rate_at(snr_db)
    if is_modelled(link):
        return forecast(link.streams, link.N, grid.T, link.L, link.scope, snr_db, rate, rounds)
    sizes: dict[str, Any] = {
        "M": link.streams,
        "N": link.N,
        "T": grid.T,
        "L": link.L,
        "rounds": rounds,
    }
    sizes |= {"snr_db": snr_db, "rate": rate}
    sizes["least_rate"] = channel.least_rate(PILOT_ENTRIES // (link.streams * link.N))
    if grid.is_even and not channel.is_joint:
        table = information_table(link, snr_db)
        return TableForecast(**sizes, channel=link.scope, table=table, side_by_side=grid.blocks)
    # The table is then of all the rounds together, as if they were one block.
    table, columns = round_table(link, snr_db, rounds), (grid.columns(rounds), grid.columns())
    return TableForecast(**sizes, channel="long-term", table=table, side_by_side=1, columns=columns)


@lru_cache(maxsize=4096)
def guard_for(link: Link, snr_db: float, l: int, margin: float) -> float:
    """The depth of `guard=auto`."""
    return matching_guard(forecast_of(link, snr_db, l), forecast_of(link, snr_db, link.L), margin)


def forecast_undetected(link: Link, snr_db: float, rules: Sequence[Rule]) -> float:
    return sum(
        math.exp(forecast_of(link, snr_db, l).errors(rule.acceptance).log_total)
        for l, rule in enumerate(rules[:-1], 1)
        if rule.can_accept(link)
    )
