"""The paper's time-out."""

import math
from dataclasses import dataclass

import dmtkit
from dmtkit._support import checks
from simulate.lattice.decoders.stack import StackDecoder
from simulate.lattice.model import is_incremental
from simulate.link import Link, Rule
from simulate.link.exponents import outage_exponent
from simulate.link.options import log2_snr
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Timeout(StackDecoder):
    """The paper's decoder: it sends ACK when the stack search ends within `limit` nodes.

    Subclass it to vary that rule.

    Args:
        b: The bias. A path's metric is b times its depth, less its squared distance.
        limit: A number of nodes, "theorem" for Theorem 2's bound, or "mean" for the mean time-out.
        margin: Bits that the channel must be clear of outage before the receiver tries.
        zeta: The exponents of the paper's variable bias, which then takes the place of b.
        phi: Its factor (0.1).

    Example:
        >>> Timeout(b=0.4, limit=800).spec
        'timeout:b=0.4,limit=800'
    """

    name = "timeout"
    legend_name = "Time-out"
    limit: float | str = 100

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        if self.limit == "theorem":
            # The least zeta that the theorem allows: MTL zeta = f(r / l).
            exponent = outage_exponent(link, l, channel="long-term")
            radius = link.dimension / 2 + exponent * max(log2_snr(snr_db), 0)
            return self._stack(theorem_radius=radius)
        limit = self.limit
        if limit == "mean":
            limit = dmtkit.mean_timeout(
                link.streams, link.N, link.grid.T, link.L, snr_db, link.gain
            )
        return self._stack(limit=float(limit))

    def check(self, link: Link) -> None:
        super().check(link)
        if isinstance(self.limit, str) and not is_incremental(link):
            raise checks.InputError(
                f"limit={self.limit} is for the lattice code with ir; give the limit in nodes"
            )
        if self.limit == "mean" and isinstance(link.T, tuple):
            raise checks.InputError("limit=mean is for rounds of one length; give it in nodes")
        if not isinstance(self.limit, str) and link.max_nodes < self.limit < math.inf:
            raise checks.InputError(
                f"limit={self.limit} is past the memory guard of {link.max_nodes} nodes; "
                "raise max_nodes, or write limit=inf"
            )
