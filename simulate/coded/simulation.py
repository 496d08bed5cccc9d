"""The choice of a coded link's sampler, and how far to trust its rates."""

from collections.abc import Mapping

from dmtkit._support.arrays import Array
from simulate.coded.point import CodedPoint
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.rates import Reader
from simulate.fading.outage import outage_of
from simulate.qam.simulation import QamSimulation

# `auto` turns to importance sampling where the outage of Gaussian signals is below this. A real
# code errs some times as often.
_PLAIN_DOWN_TO = 1e-3


class CodedReader(Reader):
    """A link has a sampler only where that aims at all the channels that it fails on."""

    def _unseen_undetected(self, sums: Mapping[str, Array], frames: int) -> float:
        return 0

    def _unseen_final(self, sums: Mapping[str, Array], frames: int) -> float:
        return 0

    def _unseen_nack(self, nack: float, frames: int, l: int) -> float:
        return 0

    def sampled_outage(self, moments: Array, frames: int) -> Estimate:
        return estimates.side_probability(moments, frames, self.sampler)


class CodedSimulation(QamSimulation):
    point = CodedPoint  # type: ignore[assignment]
    reader = CodedReader  # type: ignore[assignment]

    def errors_are_rare(self, snr_db: float) -> bool:
        return outage_of(self.link, snr_db, self.link.L).value < _PLAIN_DOWN_TO
