"""What union bounds foresee of a QAM link. None of it depends on the user's seed."""

import math
from collections.abc import Sequence
from functools import lru_cache

from dmtkit.fading import gaussian_law
from simulate.fading.frame_channel import LEAST_PILOT_DRAWS, channel_of, pilot_channels
from simulate.fading.front_end import gain_at
from simulate.link import Link, Rule
from simulate.qam import bounds
from simulate.qam.layout import layout_of

# The union bound lies about this far above the errors.
_UNION_SLACK = 10


@lru_cache(maxsize=64)
def union_bound(link: Link, snr_db: float) -> bounds.Union:
    gain = gain_at(link, snr_db)
    if link.law:
        return bounds.gaussian_union(layout_of(link), link.law, gain)
    white = gaussian_law(link.streams, link.N, "rayleigh")
    return bounds.sampled_union(
        layout_of(link), white, pilot_channels(link)[:LEAST_PILOT_DRAWS], gain
    )


@lru_cache(maxsize=4096)
def guard_for(link: Link, snr_db: float, l: int) -> float:
    """The depth of `guard=auto`."""
    least = channel_of(link).least_rate(LEAST_PILOT_DRAWS)
    return bounds.matching_guard(union_bound(link, snr_db), l, link.L, least)


def undetected_bound(link: Link, snr_db: float, rules: Sequence[Rule]) -> float:
    """Chernoff's, for an exact search."""

    def in_round(l: int, rule: Rule) -> float:
        depth = max(rule.guard, rule.radius - link.dimension / 2, 0)
        log_bound = bounds.log_undetected(union_bound(link, snr_db), l, depth)
        return math.exp(min(log_bound, 0))

    early = enumerate(rules[:-1], 1)
    return sum(in_round(l, rule) for l, rule in early if rule.can_accept(link) and not rule.crc)


def forecast_undetected(link: Link, snr_db: float, rules: Sequence[Rule]) -> float:
    return undetected_bound(link, snr_db, rules) / _UNION_SLACK
