"""Maximum-likelihood detection."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.detector import Detector


@register
@dataclass(frozen=True, kw_only=True)
class Ml(Detector):
    """The closest codeword, by an exact sphere search inside the constellation."""

    name = "ml"
