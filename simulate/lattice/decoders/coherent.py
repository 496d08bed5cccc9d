"""The coherent code, which makes no use of feedback."""

from dataclasses import dataclass

from simulate.lattice.decoders.stack import StackDecoder
from simulate.link import Link, Rule
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Coherent(StackDecoder):
    """Always waits for round L, so it has the least error rate and throughput R1 / L."""

    name = "coherent"
    legend_name = "Coherent"
    optimal = True

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP")
