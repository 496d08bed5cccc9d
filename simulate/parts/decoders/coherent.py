"""The coherent code, which makes no use of feedback."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.stack import StackDecoder
from simulate.parts.link import Link
from simulate.parts.rules import Rule


@register
@dataclass(frozen=True, kw_only=True)
class Coherent(StackDecoder):
    """Always waits for round L, so it has the least error rate and throughput R1 / L."""

    name = "coherent"
    optimal = True

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP")
