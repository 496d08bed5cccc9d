"""Maximum-likelihood detection."""

import math
from dataclasses import dataclass

from simulate.link import Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector


@built_in
@dataclass(frozen=True, kw_only=True)
class Ml(Detector):
    """The closest codeword, by an exact sphere search inside the constellation."""

    name = "ml"
    clip: float | None = None  # the largest size of an LLR

    def final(self) -> Rule:
        return super().final()._replace(clip=self.clip or math.inf)
