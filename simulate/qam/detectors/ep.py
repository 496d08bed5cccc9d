"""Detection by expectation propagation."""

from dataclasses import dataclass

from simulate.link import Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Detector

_ITERATIONS = 10


@built_in
@dataclass(frozen=True, kw_only=True)
class Ep(Detector):
    """Expectation propagation for QAM: MMSE, repeated with refined beliefs about the symbols.

    It is that of Cespedes, Olmos, Sanchez-Fernandez and Perez-Cruz (2014), on real symbols.
    """

    name = "ep"
    legend_name = "EP"
    iterations: int | None = None
    damping: float | None = None
    passes: int | None = None

    def final(self) -> Rule:
        rule = super().final()._replace(limit=self.iterations or _ITERATIONS)
        return rule if self.damping is None else rule._replace(damping=self.damping)
