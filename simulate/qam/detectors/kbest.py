"""The K-best detector."""

from dataclasses import dataclass

from simulate.link import Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector


@built_in
@dataclass(frozen=True, kw_only=True)
class KBest(Detector):
    """K-best for QAM: it keeps the k closest paths at each level of the tree of real symbols."""

    name = "kbest"
    legend_name = "K-best"
    k: int = 16
    passes: int | None = None

    def final(self) -> Rule:
        return super().final()._replace(limit=self.k)
