"""The choice of a coded link's sampler, and the checks of a user's detector on it."""

from simulate.coded.labels import warn_of_labels
from simulate.coded.outage import constellation_outage
from simulate.coded.point import CodedPoint
from simulate.coded.trust import CodedReader
from simulate.fading.outage import Effort, Outage, outage_is_below
from simulate.link import Rule
from simulate.link.part import is_built_in
from simulate.qam.simulation import QamSimulation

# `auto` leaves plain frames where the outage of Gaussian signals is below this. A real
# code errs some times as often.
_PLAIN_DOWN_TO = 1e-3
_LEAST_AIMED_BITS = 100


class CodedSimulation(QamSimulation):
    point = CodedPoint
    reader = CodedReader

    def warn_of_detector(self, rule: Rule, name: str) -> None:
        warn_of_labels(self.link, rule, name)

    @property
    def has_sound_mixture(self) -> bool:
        """A long LDPC code over one small Rayleigh channel has few ways to fail, all listed."""
        link, fec = self.link, self.link.fec
        assert fec
        assert link.law
        is_small = link.M <= 2 and link.M * link.N * link.grid.channel_count() <= 4
        is_long = is_built_in(type(fec)) and fec.sizes[0] >= _LEAST_AIMED_BITS
        return is_small and is_long and not link.law.mean.any()

    def errors_are_rare(self, snr_db: float) -> bool:
        return outage_is_below(self.link, snr_db, _PLAIN_DOWN_TO)

    def constellation_outage(self, snr_db: float, rounds: int, effort: Effort) -> Outage:
        return constellation_outage(self.link, snr_db, rounds, effort)
