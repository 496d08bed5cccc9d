"""The guard. docs/guard.md has its theorem."""

import math
from dataclasses import dataclass, replace
from typing import Any

import dmtkit
from dmtkit._support import checks
from simulate.parts.base import register
from simulate.parts.decoders.base import Decoder, theorem
from simulate.parts.decoders.timeout import Timeout
from simulate.parts.link import Link, log2_snr
from simulate.parts.rules import Rule

# Bare `guarded`: the guard grows a third faster than the least rate that the theory allows,
# and is at least DEFAULT_GUARD deep at 20 dB.
GROWTH_SAFETY = 4 / 3
DEFAULT_GUARD = 7.0


def _shortfall(link: Link) -> float:
    """What the later rounds add to the diversity, under Rayleigh fading."""
    if link.is_qam:
        from simulate.qam.diversity import exact_diversity

        full_rank = getattr(link.code, "full_rank", False)
        first, last = (exact_diversity(link.layout, link.N, l, full_rank) for l in (1, link.L))
        return last.expected - first.expected
    protocol: dict[str, Any] = {"combining": "chase" if link.combining.repeats else "ir"}
    first_round, all_rounds = (
        dmtkit.outage_exponent(link.M, link.N, l, link.channel, blocks=link.blocks, **protocol)
        for l in (1, link.L)
    )
    gain = link.blocks * link.gain
    return all_rounds(gain) - first_round(gain) if link.gain < min(link.M, link.N) else 0


@register
@dataclass(frozen=True, kw_only=True)
class Guarded(Timeout):
    """Sends ACK when no rival comes within guard + growth log2(snr) of the first leaf."""

    name = "guarded"
    optimal = True
    guard: float | str | None = None
    growth: float | None = None
    limit: float | str = 5000

    def depth(self, link: Link, snr_db: float, l: int) -> float:
        if isinstance(self.guard, str):
            from simulate.parts.forecasts import guard_for

            return guard_for(
                link, snr_db, l, 0 if isinstance(self.margin, str) else self.margin or 0
            )
        return max((self.guard or 0) + (self.growth or 0) * log2_snr(snr_db), 0.0)

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return super().early(link, snr_db, l)._replace(guard=self.depth(link, snr_db, l))

    def may_accept(self, link: Link) -> bool:
        return Timeout(limit=self.limit).may_accept(link)

    def undetected_exponent(self, link: Link, l: int) -> float:
        if self.zeta:  # the theorem needs a bias that does not grow
            return super().undetected_exponent(link, l)
        if self.guard == "auto":
            return link.outage_exponent(link.L)
        return theorem(link, l, growth=self.growth or 0)

    def check(self, link: Link) -> None:
        super().check(link)
        if self.guard == "auto" and self.growth:
            raise checks.InputError("guard=auto sets its own growth; leave growth out")
        if self.guard == "auto" and not (link.is_qam or link.is_incremental):
            raise checks.InputError(
                f"guard=auto knows the lattice code only with ir, not with {link.combining.spec}; "
                "give the guard as a number"
            )

    def resolved(self, link: Link) -> Decoder:
        guard, growth = self.guard or 0.0, self.growth or 0.0
        if self.guard is None and self.growth is None:
            shortfall = _shortfall(link)
            growth = round(GROWTH_SAFETY * math.log(2) * shortfall, 1)
            if growth <= math.log(2) * shortfall and shortfall:
                growth = round(growth + 0.1, 1)
            guard = round(max(DEFAULT_GUARD - growth * log2_snr(20), 0.0), 1)
        return replace(self, guard=guard if guard or not growth else None, growth=growth or None)
