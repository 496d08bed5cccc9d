"""The K-best detector."""

from dataclasses import dataclass

from simulate.link import Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector


@built_in
@dataclass(frozen=True, kw_only=True)
class KBest(Detector):
    """Goes down the tree of real symbols once, and keeps the k closest paths at each level."""

    name = "kbest"
    k: int = 16

    def final(self) -> Rule:
        return super().final()._replace(limit=self.k)
