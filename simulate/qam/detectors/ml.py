"""Maximum-likelihood detection."""

from dataclasses import dataclass

from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector


@built_in
@dataclass(frozen=True, kw_only=True)
class Ml(Detector):
    """The closest codeword, by an exact sphere search inside the constellation."""

    name = "ml"
