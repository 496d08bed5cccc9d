"""Successive interference cancellation."""

from dataclasses import dataclass

from simulate.link.part import built_in
from simulate.qam.detectors.detector import Reducible


@built_in
@dataclass(frozen=True, kw_only=True)
class Sic(Reducible):
    """MMSE for the best symbol first, which is then taken out before the next."""

    name = "sic"
