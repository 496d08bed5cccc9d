"""Successive interference cancellation."""

from dataclasses import dataclass

from simulate.link.part import built_in
from simulate.qam.detectors.detector import Reducible


@built_in
@dataclass(frozen=True, kw_only=True)
class Sic(Reducible):
    """Ordered MMSE-SIC for QAM: it detects the best symbol, cancels it, and goes on."""

    name = "sic"
    legend_name = "MMSE-SIC"
