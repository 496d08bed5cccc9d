"""The guard. docs/paper/guard.md has its theorem."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from dmtkit._support import checks
from simulate.lattice.decoders.timeout import Timeout
from simulate.lattice.model import is_incremental, is_lattice, theorem
from simulate.link import Decoder, Link, Rule
from simulate.link.options import log2_snr
from simulate.link.part import built_in

# Bare `guarded`: the guard grows a third faster than the least rate that the theory allows,
# and is at least DEFAULT_GUARD deep at 20 dB.
GROWTH_SAFETY = 4 / 3
DEFAULT_GUARD = 7.0


@lru_cache(maxsize=4096)
def _matching_guard(link: Link, snr_db: float, l: int, margin: float) -> float:
    """That of a known channel at the effective SNR, deepened for the estimate's error."""
    from simulate.fading.front_end import as_if_known, front_end_of

    known, effective_db = as_if_known(link, snr_db)
    depth = known.family.matching_guard(effective_db, l, margin)
    return front_end_of(link, snr_db).guard_for(depth)


@built_in
@dataclass(frozen=True, kw_only=True)
class Guarded(Timeout):
    """Sends ACK when no rival comes within guard + growth log2(snr) of the first leaf."""

    name = "guarded"
    legend_name = "Guarded"
    optimal = True
    guard: float | str | None = None
    growth: float | None = None
    limit: float | str = 5000

    def depth(self, link: Link, snr_db: float, l: int) -> float:
        if isinstance(self.guard, str):
            margin = 0 if isinstance(self.margin, str) else self.margin or 0
            return _matching_guard(link, snr_db, l, margin)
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
        if self.guard == "auto" and is_lattice(link) and not is_incremental(link):
            raise checks.InputError(
                f"guard=auto knows the lattice code only with ir, not with {link.combining.spec}; "
                "give the guard as a number"
            )

    def resolved(self, link: Link) -> Decoder:
        guard, growth = self.guard or 0.0, self.growth or 0.0
        if self.guard is None and self.growth is None:
            shortfall = link.perfect.family.later_diversity()
            growth = round(GROWTH_SAFETY * math.log(2) * shortfall, 1)
            if growth <= math.log(2) * shortfall and shortfall:
                growth = round(growth + 0.1, 1)
            guard = round(max(DEFAULT_GUARD - growth * log2_snr(20), 0.0), 1)
        return replace(self, guard=guard if guard or not growth else None, growth=growth or None)

    def _unresolved(self) -> Decoder:
        return replace(self, guard=None, growth=None) if type(self) is Guarded else self
