"""A link's channels, and what can be foreseen from them. None of it depends on the user's seed."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.fading import gaussian_law
from dmtkit.forecast import Forecast, forecast, matching_guard
from simulate.channels.fades import Fades, fades_of
from simulate.channels.information import InformationTable, TableForecast, nats_of
from simulate.qam import bounds

if TYPE_CHECKING:
    from simulate.parts.link import Link

_PILOT_ENTRIES, _UNION_DRAWS = 400_000, 10_000
# A guard that sets itself aims no lower. Without fading it could otherwise grow without end.
_LEAST_RATE = 1e-20


def gain_at(link: "Link", snr_db: float) -> float:
    return 10 ** (snr_db / 10) / link.M


def drawn_blocks(link: "Link", count: int, blocks: int, rng: np.random.Generator) -> Array:
    shape = (count, blocks, link.N, link.M)
    channel = np.ascontiguousarray(link.fading.draw(rng, shape), complex)
    if channel.shape != shape or not np.isfinite(channel).all():
        found = (
            f"shape {channel.shape}" if channel.shape != shape else "entries that are not finite"
        )
        raise InputError(f"{link.fading.name} drew channels with {found}; the link needs {shape}")
    return channel


def link_fades(link: "Link", snr_db: float) -> Fades:
    assert link.law
    least = link.rate_at(snr_db) * math.log(2) / link.L
    return fades_of(link.law, gain_at(link, snr_db), least)


@lru_cache(maxsize=4)
def _pilot(link: "Link") -> Array:
    """Plain draws of a law that is not Gaussian."""
    count = max(_PILOT_ENTRIES // (link.M * link.N), _UNION_DRAWS)
    return drawn_blocks(link, count, 1, np.random.default_rng(0))[:, 0]


def _least_rate(link: "Link", draws: int) -> float:
    """Plain draws show nothing rarer than one weakest channel in every block."""
    if link.law:
        return _LEAST_RATE
    blocks = len({block for own in link.round_blocks for block in own})
    return max(min(draws, link.fading.options.get("count") or draws) ** -blocks, _LEAST_RATE)


@lru_cache(maxsize=64)
def _table(link: "Link", snr_db: float) -> InformationTable:
    if link.law:
        return link_fades(link, snr_db).table
    return InformationTable(
        nats := nats_of(_pilot(link), gain_at(link, snr_db)), np.ones(len(nats))
    )


@lru_cache(maxsize=256)
def lattice_forecast(link: "Link", snr_db: float, rounds: int) -> Forecast:
    rate = link.rate_at(snr_db)
    if link.is_modelled:
        return forecast(link.M, link.N, link.T, link.L, link.channel, snr_db, rate, rounds)
    return TableForecast(
        **{key: getattr(link, key) for key in ("M", "N", "T", "L", "channel")},
        snr_db=snr_db,
        rate=rate,
        rounds=rounds,
        table=_table(link, snr_db),
        side_by_side=link.blocks,
        least_rate=_least_rate(link, _PILOT_ENTRIES // (link.M * link.N)),
    )


@lru_cache(maxsize=64)
def union_bound(link: "Link", snr_db: float) -> bounds.Union:
    """Of a QAM link."""
    gain = gain_at(link, snr_db)
    if link.law:
        return bounds.gaussian_union(link.layout, link.law, gain)
    white = gaussian_law(link.M, link.N, "rayleigh")
    return bounds.sampled_union(link.layout, white, _pilot(link)[:_UNION_DRAWS], gain)


@lru_cache(maxsize=4096)
def guard_for(link: "Link", snr_db: float, l: int, margin: float) -> float:
    """The depth of `guard=auto`."""
    if link.is_qam:
        least = _least_rate(link, _UNION_DRAWS)
        return bounds.matching_guard(union_bound(link, snr_db), l, link.L, least)
    return matching_guard(link.forecast(snr_db, l), link.forecast(snr_db, link.L), margin)
