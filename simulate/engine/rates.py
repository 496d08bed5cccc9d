"""A decoder's error rates and retransmission probabilities, from its frames and its probes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from dmtkit._support.arrays import Array
from simulate.engine import estimates
from simulate.engine.blind_spots import errors_in_sight, refusals_in_sight, unseen_over_seen
from simulate.engine.estimates import Estimate
from simulate.engine.qam.proposal import is_aimed_at
from simulate.engine.tally import parts_of_message
from simulate.parts.link import Link
from simulate.parts.rules import Rule, answers_early, errs_early, forecast_undetected

# `auto` turns to importance sampling where outage after round L is rarer than this, and adds
# probes to plain frames where undetected errors should be.
PLAIN_DOWN_TO = 5e-4
# Undetected errors that cannot be trusted are allowed for at their upper limit and this multiple
# of their forecast. The error rate stands if that, with a safety factor, is this small a share.
_OVER_FORECAST, _SAFETY, _NEGLIGIBLE = 10, 10, 0.25
# The upper limit allows for this multiple of what the sample cannot have seen. A value is flagged
# if that part may be more than this many times the value.
_OVER_UNSEEN, _MOST_UNSEEN = 2, 3
# Exact outage cannot tell a probability nearer to 1 than this from 1.
_CERTAIN = 1e-6


def _allowing_for(unseen: float, estimate: Estimate) -> Estimate:
    return estimate._replace(
        high=min(estimate.high + _OVER_UNSEEN * unseen, 1),
        trusted=estimate.trusted and unseen <= _MOST_UNSEEN * estimate.value,
    )


class Rates(NamedTuple):
    fer: Estimate
    undetected: Estimate
    nack: list[Estimate]
    parts: Mapping[str, Estimate]  # `ber` and `ser`, for a QAM link

    @property
    def warning(self) -> str:
        doubts = {
            "fer": self.fer.trusted,
            "undetected": self.undetected.trusted,
            "nack": all(estimate.trusted for estimate in self.nack),
        } | {name: estimate.trusted for name, estimate in self.parts.items()}
        names = [name for name, trusted in doubts.items() if not trusted]
        if names[:1] == ["fer"]:
            seen = self.fer.effective_samples >= estimates.LEAST_EFFECTIVE_SAMPLES
            return "rarer errors may be hidden" if seen else "rests on few frames"
        return f"few frames behind {' and '.join(names)}" if names else ""


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the sums of one decoder at one SNR."""

    link: Link
    snr_db: float
    sampler: str
    outage: Sequence[float]  # exact, after each round
    rules: Sequence[Rule]

    @cached_property
    def forecast(self) -> float:
        return forecast_undetected(self.link, self.snr_db, self.rules)

    def needs_probes(self, asked: str) -> bool:
        """`asked` is the sampler as the user gave it."""
        if asked == "plain" or not (self._is_forecast and answers_early(self.link, self.rules)):
            return False
        if self.sampler != "plain":
            return True
        # On a large link a probe costs more than the frames that it would spare.
        return self._selective and not self.link.is_large and self.forecast < PLAIN_DOWN_TO

    @property
    def _is_forecast(self) -> bool:
        """Whether the forecast aims the frames and probes. A QAM link's aim at each rival."""
        return self.link.has_sampler and not self.link.is_qam

    @property
    def _selective(self) -> bool:
        """Whether the rule's undetected errors lie where no frame is aimed."""
        rules = self.rules[:-1] if not self.link.is_qam else ()
        return any(r.guard > 0 or r.radius or r.margin or r.margin_bias or r.phi for r in rules)

    def usually_nack(self, index: int) -> bool:
        """Decided from the theory, not from the sample, so that estimates stay unbiased."""
        if index == self.link.L - 1:
            return False
        return self.outage[index] > 0.5 or not answers_early(self.link, self.rules[: index + 2])

    def _draws_a_round(self, frames: int) -> float:
        """About how many frames are aimed at each round before L."""
        return frames / 2 / max(self.link.L - 1, 1)

    def _unaimed(self, l: int, frames: int) -> float:
        """Errors of a QAM detector that no aim suits show only in the true frames."""
        aimed = is_aimed_at(self.link, l, self.rules[l - 1])
        return 0 if aimed else estimates.unseen(frames) / _OVER_UNSEEN

    def _unseen_undetected(self, sums: Mapping[str, Array], frames: int) -> float:
        probes, link = int(sums["probes"]), self.link
        value = sums["probed"][1] / probes if probes else sums["undetected"][1] / frames
        if link.is_qam and self.sampler != "plain":
            early = [l for l, rule in enumerate(self.rules[:-1], 1) if not rule.crc]
            return max((self._unaimed(l, frames) for l in early), default=0)
        if not value or not (probes or self.sampler != "plain"):
            return 0
        sights = [
            errors_in_sight(link, self.snr_db, l, rule.acceptance)
            for l, rule in enumerate(self.rules[:-1], 1)
            if rule.can_accept(link)
        ]
        return value * unseen_over_seen(sights, self._draws_a_round(2 * probes or frames))

    def _unseen_final(self, sums: Mapping[str, Array], frames: int) -> float:
        if self.link.is_qam:
            return self._unaimed(self.link.L, frames)
        if not sums["final"][1]:
            return 0
        sight = errors_in_sight(self.link, self.snr_db, self.link.L, None)
        return sums["final"][1] / frames * unseen_over_seen([sight], frames / min(self.link.L, 2))

    def _undetected(self, sums: Mapping[str, Array], frames: int, unseen: float) -> Estimate:
        if not errs_early(self.link, self.rules):
            return Estimate(0, 0, 0, 0)
        counted = estimates.probability(sums["undetected"], frames, self.sampler)
        if sums["probes"]:
            found = estimates.weighted((sums["probed"], int(sums["probes"])))
            if not found.standard_error:  # a probe's worth has no bound, so nothing is ruled out
                found = found._replace(high=estimates.unseen(frames))
        else:
            found = counted._replace(trusted=counted.trusted and not self._selective)
        found = _allowing_for(unseen, found)
        if found.trusted:
            return found
        if self.sampler == "plain":
            return counted
        if self.outage[-2] > 1 - _CERTAIN:
            return found._replace(low=0, high=max(2 * _CERTAIN, found.value), trusted=True)
        return found

    def error_rates(self, sums: Mapping[str, Array], frames: int) -> tuple[Estimate, Estimate]:
        """The frame error rate, and its undetected part."""
        unseen = self._unseen_undetected(sums, frames)
        undetected = self._undetected(sums, frames, unseen)
        if self.sampler != "plain" and sums["probes"]:
            fer = estimates.weighted((sums["final"], frames), (sums["probed"], int(sums["probes"])))
        else:
            fer = estimates.probability(sums["error"], frames, self.sampler)
        if self.sampler != "plain":
            fer = _allowing_for(self._unseen_final(sums, frames) + unseen, fer)
        if undetected.trusted:
            return fer, undetected
        seen = undetected.high if undetected.standard_error else 0
        if self.link.is_qam:  # here that multiple of the forecast is a bound
            bound = max(_OVER_FORECAST * self.forecast, undetected.value)
            small = bound <= _MOST_UNSEEN * fer.value
            fer = fer._replace(high=min(fer.high + bound, 1), trusted=fer.trusted and small)
            return fer, undetected._replace(low=0, high=max(bound, seen), trusted=small)
        hidden = seen + _OVER_FORECAST * self.forecast
        trusted = fer.trusted and _SAFETY * hidden <= _NEGLIGIBLE * fer.value
        return fer._replace(high=min(fer.high + hidden, 1), trusted=trusted), undetected

    def _nack(self, sums: Mapping[str, Array], frames: int, index: int) -> Estimate:
        """p(l). Where NACK is usual, weighted frames measure its complement better."""
        if self.sampler != "plain" and self.usually_nack(index):
            return estimates.side_probability(sums["ack"][index], frames, self.sampler).complement()
        read = estimates.side_probability if index == self.link.L - 1 else estimates.probability
        estimate, rule = read(sums["nack"][index], frames, self.sampler), self.rules[index]
        if self.sampler != "plain" and self.link.is_qam and index < self.link.L - 1:
            return _allowing_for(self._unaimed(index + 1, frames), estimate)
        if self.sampler == "plain" or rule.guard <= 0:
            return estimate
        sight = refusals_in_sight(self.link, self.snr_db, index + 1, rule.acceptance)
        ratio = unseen_over_seen([sight], self._draws_a_round(frames))
        return _allowing_for(ratio * estimate.value, estimate)

    def rates(self, sums: Mapping[str, Array], frames: int) -> Rates:
        nack = [self._nack(sums, frames, index) for index in range(self.link.L)]
        fer, undetected = self.error_rates(sums, frames)
        names = {"ber": "bits", "ser": "symbols"} if self.link.is_qam else {}
        parts = {
            name: estimates.share_in_error(sums[key], frames, self.sampler, fer, count)
            for (name, key), count in zip(names.items(), parts_of_message(self.link), strict=False)
        }
        return Rates(fer, undetected, nack, parts)


def relative_error(estimate: Estimate) -> float:
    """0 for a value that is known to be negligible, and infinite where nothing was seen."""
    if estimate.trusted and not estimate.low:
        return 0
    return estimate.standard_error / estimate.value if estimate.standard_error else math.inf
