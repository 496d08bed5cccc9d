"""Maximum-likelihood detection."""

import math
from dataclasses import dataclass

from simulate.link import Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector


@built_in
@dataclass(frozen=True, kw_only=True)
class Ml(Detector):
    """Maximum likelihood for QAM: the closest codeword, by an exact sphere search."""

    name = "ml"
    legend_name = "ML"
    clip: float | None = None  # the largest size of an LLR
    passes: int | None = None

    def final(self) -> Rule:
        return super().final()._replace(clip=self.clip or math.inf)
