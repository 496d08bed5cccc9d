"""What a decoder does in one round, and what the theory makes of that."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from simulate.study.link import Link

if TYPE_CHECKING:
    from dmtkit.forecast import Acceptance


class Rule(NamedTuple):
    """What the kernel does in one round. The fields are those of `Rule` in rules.pxi."""

    search: str  # a member of the kernel's `Search`
    bias: float = 0.0
    limit: float = math.inf  # stack nodes
    theorem_radius: float = 0.0  # if positive, Theorem 2's bound with this radius is a limit too
    guard: float = -1.0  # depth below the first leaf; negative for none
    radius: float = 0.0  # of the list, squared
    exhaustive: bool = False
    margin: float = 0.0  # bits added to the outage threshold
    margin_bias: float = 0.0  # if positive, the threshold is on R_b for this bias
    must_answer: bool = False  # running out of nodes is then an error, not a NACK

    def can_accept(self, link: Link) -> bool:
        """A stack search needs m nodes to reach a leaf."""
        return self.search != "SKIP" and (self.search != "STACK" or self.limit >= link.dimension)

    @property
    def acceptance(self) -> "Acceptance":
        """As far as the forecast knows it."""
        from dmtkit.forecast import Acceptance

        return Acceptance(max(self.guard, 0), max(self.radius, 0), self.margin)


def answers_early(link: Link, rules: Sequence[Rule]) -> bool:
    """Whether any rule but the last can send ACK."""
    return any(rule.can_accept(link) for rule in rules[:-1])


def forecast_undetected(link: Link, snr_db: float, rules: Sequence[Rule]) -> float:
    return sum(
        math.exp(link.forecast(snr_db, l).errors(rule.acceptance).log_total)
        for l, rule in enumerate(rules[:-1], 1)
        if rule.can_accept(link)
    )
