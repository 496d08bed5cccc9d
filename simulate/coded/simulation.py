"""The choice of a coded link's sampler, and how far to trust its rates."""

from collections.abc import Mapping

from dmtkit._support.arrays import Array
from simulate.coded.outage import constellation_outage
from simulate.coded.point import CodedPoint
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.fading.outage import Outage, outage_of
from simulate.qam.simulation import QamSimulation
from simulate.qam.trust import QamReader

# `auto` turns to importance sampling where the outage of Gaussian signals is below this. A real
# code errs some times as often.
_PLAIN_DOWN_TO = 1e-3


class CodedReader(QamReader):
    def _unaimed(self, l: int, frames: int) -> float:
        """A link has a sampler only where that aims at all the channels that it fails on."""
        return 0

    def _undetected(self, sums: Mapping[str, Array], frames: int, unseen: float) -> Estimate:
        """The wrong blocks that a real CRC has passed, in any round.

        They are so few among the failed blocks that weighted frames seldom meet twenty. The upper
        limit is then that of so many more failed blocks of the usual weight as a count would allow.
        """
        if not getattr(self.link.fec, "crc", None):
            return Estimate(0, 0, 0, 0)
        counted = estimates.probability(sums["undetected"], frames, self.sampler)
        _, total, squares = sums["nack"][0] if sums["nack"][0][1] else sums["error"]
        if counted.trusted or not total:
            return counted._replace(trusted=True)
        more = estimates.clopper_pearson(sums["undetected"][0], frames)[1] * squares / total
        return counted._replace(low=0, high=min(counted.value + more, 1), trusted=True)


class CodedSimulation(QamSimulation):
    point = CodedPoint
    reader = CodedReader

    def errors_are_rare(self, snr_db: float) -> bool:
        return outage_of(self.link, snr_db, self.link.L).value < _PLAIN_DOWN_TO

    def constellation_outage(self, snr_db: float, rounds: int) -> Outage:
        return constellation_outage(self.link, snr_db, rounds)
