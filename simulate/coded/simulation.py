"""The choice of a coded link's sampler, and the checks of a user's detector on it."""

from simulate.coded.labels import warn_of_labels
from simulate.coded.outage import constellation_outage
from simulate.coded.point import CodedPoint
from simulate.coded.proposal import aims_at_all_errors
from simulate.coded.trust import CodedReader
from simulate.fading.outage import Effort, Outage, outage_is_below
from simulate.link import Rule
from simulate.qam.simulation import QamSimulation

# `auto` leaves plain frames where the outage of Gaussian signals is below this. A real
# code errs some times as often.
_PLAIN_DOWN_TO = 1e-3


class CodedSimulation(QamSimulation):
    point = CodedPoint
    reader = CodedReader

    def warn_of_detector(self, rule: Rule, name: str) -> None:
        warn_of_labels(self.link, rule, name)

    @property
    def has_sound_mixture(self) -> bool:
        return aims_at_all_errors(self.link)

    def errors_are_rare(self, snr_db: float) -> bool:
        return outage_is_below(self.link, snr_db, _PLAIN_DOWN_TO)

    def constellation_outage(self, snr_db: float, rounds: int, effort: Effort) -> Outage:
        return constellation_outage(self.link, snr_db, rounds, effort)
