"""The list decoder, the paper's baseline."""

from dataclasses import dataclass

from simulate.lattice.decoders.sphere import Sphere
from simulate.lattice.model import theorem
from simulate.link import Link, Rule
from simulate.link.options import log2_snr
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class List(Sphere):
    """Sends ACK when exactly one point lies within squared radius MTL (1 + gamma log2 snr)."""

    name = "list"
    legend_name = "List"
    optimal = True
    gamma: float = 0.1
    exhaustive: bool | None = None

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        radius = link.dimension / 2 * (1 + self.gamma * log2_snr(snr_db))
        return Rule("LIST", radius=radius, exhaustive=bool(self.exhaustive))

    def undetected_exponent(self, link: Link, l: int) -> float:
        return theorem(link, l, gamma=self.gamma)

    def nack_exponent(self, link: Link, l: int) -> float:
        """The list is also refused when the noise leaves it empty."""
        without_list = theorem(link, l)
        return min(without_list, self.undetected_exponent(link, l) - without_list)
