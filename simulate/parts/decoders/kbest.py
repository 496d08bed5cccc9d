"""The K-best detector."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.detector import Detector
from simulate.parts.rules import Rule


@register
@dataclass(frozen=True, kw_only=True)
class KBest(Detector):
    """Goes down the tree of real symbols once, and keeps the k closest paths at each level."""

    name = "kbest"
    k: int = 16

    def final(self) -> Rule:
        return super().final()._replace(limit=self.k)
