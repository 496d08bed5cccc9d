"""The linear MMSE detector."""

from dataclasses import dataclass

from simulate.link.part import built_in
from simulate.qam.detectors.detector import Reducible


@built_in
@dataclass(frozen=True, kw_only=True)
class Mmse(Reducible):
    """Linear MMSE for QAM: it slices each symbol's unbiased estimate."""

    name = "mmse"
    legend_name = "MMSE"
    passes: int | None = None
