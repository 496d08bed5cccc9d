"""The linear MMSE detector."""

from dataclasses import dataclass

from simulate.link.part import built_in
from simulate.qam.detectors.detector import Reducible


@built_in
@dataclass(frozen=True, kw_only=True)
class Mmse(Reducible):
    """Slices each symbol's unbiased MMSE estimate."""

    name = "mmse"
