"""How far to trust a QAM link's rates. docs/reference/sampling.md gives the rule."""

from collections.abc import Mapping

from dmtkit._support.arrays import Array
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.rates import Reader, allowing_for
from simulate.qam.forecasts import undetected_bound
from simulate.qam.modulation import Points
from simulate.qam.sampler.proposal import is_aimed_at


class QamReader(Reader):
    def _unaimed(self, l: int, frames: int) -> float:
        """Errors of a detector that no aim suits show only in the true frames."""
        aimed = self.sampler == "levels" or is_aimed_at(self.link, l, self.rules[l - 1])
        return 0 if aimed else estimates.unseen(frames)

    def _unseen_undetected(self, sums: Mapping[str, Array], frames: int) -> float:
        if self.sampler == "plain":
            return 0
        early = [l for l, rule in enumerate(self.rules[:-1], 1) if not rule.crc]
        return max((self._unaimed(l, frames) for l in early), default=0)

    def _unseen_final(self, sums: Mapping[str, Array], frames: int) -> float:
        return self._unaimed(self.link.L, frames)

    def _unseen_nack(self, nack: float, frames: int, l: int) -> float:
        return self._unaimed(l, frames) if l < self.link.L else 0

    def _undetected_bound(self) -> float:
        return undetected_bound(self.link, self.snr_db, self.rules)

    def _with_hidden_errors(self, fer: Estimate, undetected: Estimate) -> tuple[Estimate, Estimate]:
        """Chernoff's bound is proved, so it also gives the undetected rate an interval."""
        if self.rules[-1].search == "OWN" or isinstance(self.link.modulation, Points):  # no bound
            return fer, undetected
        if self.estimated:
            return super()._with_hidden_errors(fer, undetected)
        bound = max(self._undetected_bound(), undetected.high if undetected.standard_error else 0)
        widened = undetected._replace(low=0, high=bound, trusted=bound <= fer.value)
        return allowing_for(bound, fer), widened

    def sampled_outage(self, moments: Array, frames: int) -> Estimate:
        """No frame aims at outage itself."""
        return estimates.side_probability(moments, frames, self.sampler)
