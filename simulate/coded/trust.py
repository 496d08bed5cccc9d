"""How far to trust a coded link's rates, and the floor that a real CRC puts under them."""

import math
from collections.abc import Mapping

import numpy as np

from dmtkit._support.arrays import Array
from simulate.coded.proposal import aims_at_all_errors
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.rates import Rates, allowing_for
from simulate.link.part import is_built_in
from simulate.qam.trust import QamReader

# Weighted frames count the wrong blocks that pass, once they should have met so many of them.
_COUNTABLE = 100
# Until then each wrong block adds its chance to pass. That takes its wrong bits as scattered, which
# holds to a few percent unless a few light codewords make most errors. Counts on such weak codes
# lay within these factors.
_LEAST_FACTOR, _MOST_FACTOR = 0.3, 1.5
# Up to this length a CRC is soon counted. So the model has a standard error, and a run goes on.
_SHORT_CRC, _MODEL_ERROR = 6, 0.25
_UNSEEN_COUNT = 3.7  # the upper limit of a count of 0


def _over_rounds(moments: Array) -> Array:
    """Of the sum over the rounds. They share their frames, so the roots of their squares add."""
    counts, sums, squares = moments.T
    return np.array([counts.sum(), sums.sum(), np.sqrt(squares).sum() ** 2])


class CodedReader(QamReader):
    @property
    def _crc(self) -> int:
        return self.link.fec.real_crc if self.link.fec else 0

    @property
    def _may_err_anywhere(self) -> bool:
        """The user's own code may fail on loud noise, and any code where no mixture aims."""
        fec, is_mixture = self.link.fec, self.sampler == "importance"
        is_aimed = aims_at_all_errors(self.link) if is_mixture else is_built_in(type(fec))
        return super()._may_err_anywhere or not (is_aimed or (fec and fec.vouch))

    @property
    def _is_judged_by_tail(self) -> bool:
        return self.sampler != "plain"

    def _unaimed(self, l: int, frames: int) -> float:
        """What the sampler may leave out is allowed for by `_may_err_anywhere`."""
        return 0

    def _takes_model(self, sums: Mapping[str, Array]) -> bool:
        """It asks how many blocks should have passed, so luck with those that did adds no bias."""
        if self.sampler == "plain" or not sums["passable"].any():
            return False
        failures = estimates.effective_samples(_over_rounds(sums["passable"]))
        return failures / 2**self._crc < _COUNTABLE

    def completed(self, sums: Mapping[str, Array]) -> Mapping[str, Array]:
        if not self._takes_model(sums):
            return sums
        floor, early = _over_rounds(sums["passable"]), _over_rounds(sums["passable"][:-1])
        share = sums["passable_bits"] / early[1] if early[1] else 0.0
        # The blocks that did pass before round L give way to those that should have.
        count, total, squares = sums["bits"]
        if passed := sums["bits_by_round"][:-1].sum():
            total, squares = max(total - passed, 0), min(squares, sums["final"][2])
        bits = [count, total, squares] + early * [0, share, share**2]
        # They are the heaviest of the errors, and so would pass for a tail of those.
        by_weight = sums["late_by_weight"].copy()
        by_weight[-1] = np.diff((by_weight[-1].cumsum() - sums["undetected"][0]).clip(0), prepend=0)
        return {
            **sums,
            "late_by_weight": by_weight,
            "undetected": floor,
            "error": sums["final"] + floor,
            "bits": bits,
            "undetected_by_round": sums["passable"][:, 1],
        }

    def _hidden_wrong_acks(self, sums: Mapping[str, Array], frames: int) -> list[float]:
        """A wrong ACK weighs as its round's other failures do. So many of them may be unseen."""
        each = (
            moments[1] / max(estimates.effective_samples(moments), 1) for moments in sums["nack"]
        )
        return [_UNSEEN_COUNT * weight / frames for weight in each]

    def _wrong_acks(self, sums: Mapping[str, Array], frames: int) -> Estimate:
        found = estimates.probability(sums["undetected"], frames, self.sampler)
        if found.trusted:
            return found
        seen, hidden = found.high if found.value else 0, self._hidden_wrong_acks(sums, frames)
        is_negligible = seen + sum(hidden[:-1]) <= sums["error"][1] / frames
        return found._replace(low=0, high=min(seen + sum(hidden), 1), trusted=bool(is_negligible))

    def _with_hidden_errors(self, fer: Estimate, undetected: Estimate) -> tuple[Estimate, Estimate]:
        return allowing_for(undetected.high * (self.link.L > 1), fer), undetected

    def _undetected(self, sums: Mapping[str, Array], frames: int, unseen: float) -> Estimate:
        """The wrong blocks that a real CRC or the decoder's own ACK passes, in any round."""
        if not self._crc and self.link.fec and self.link.fec.gives_ack:
            return self._wrong_acks(sums, frames)
        if not self._crc:
            return Estimate(0, 0, 0, 0)
        found = estimates.probability(sums["undetected"], frames, self.sampler)
        if found.trusted:
            return found
        decoded = sums["nack"][[rule.search != "SKIP" for rule in self.rules]]
        # They are fewer than the failed blocks, which are flagged if they are too few themselves.
        failed = sum(estimates.probability(x, frames, self.sampler).high for x in decoded)
        most = max(_MOST_FACTOR * failed / 2**self._crc, found.value)
        return found._replace(low=0, high=min(most, 1), trusted=True)

    def error_rates(self, sums: Mapping[str, Array], frames: int) -> tuple[Estimate, Estimate]:
        fer, undetected = super().error_rates(self.completed(sums), frames)
        if not self._takes_model(sums):
            return fer, undetected
        early = sums["passable"][:-1, 1].sum() / frames
        return self._with_doubt(fer, early), self._with_doubt(undetected, undetected.value)

    def _with_doubt(self, estimate: Estimate, modelled: float) -> Estimate:
        error = _MODEL_ERROR * modelled * (self._crc <= _SHORT_CRC)
        return estimate._replace(
            standard_error=math.hypot(estimate.standard_error, error),
            low=max(
                estimate.low - (1 - _LEAST_FACTOR) * modelled * estimate.low / estimate.value, 0
            ),
            high=min(estimate.high + (_MOST_FACTOR - 1) * modelled, 1),
        )

    def rates(self, sums: Mapping[str, Array], frames: int) -> Rates:
        rates = super().rates({**sums, "bits": self.completed(sums)["bits"]}, frames)
        if not (self._takes_model(sums) and rates.parts["ber"].value):
            return rates
        ber = self._with_doubt(rates.parts["ber"], float(sums["passable_bits"]) / frames)
        return rates._replace(parts={"ber": ber})
