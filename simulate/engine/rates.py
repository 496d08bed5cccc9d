"""A decoder's error rates and retransmission probabilities, from its frames and its probes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine import estimates
from simulate.engine.estimates import Estimate
from simulate.engine.levels import LEAST_RUNS
from simulate.engine.tails import tail_of
from simulate.link import Link, Rule
from simulate.link.rules import answers_early, errs_early

# Exact outage cannot tell a probability nearer to 1 than this from 1.
_CERTAIN = 1e-6
_RATE_OF = {"bits": "ber", "symbols": "ser"}


def allowing_for(unseen: float, estimate: Estimate) -> Estimate:
    """The upper limit covers what the sample cannot have seen. If that is most, it is flagged."""
    return estimate._replace(
        high=min(estimate.high + unseen, 1), trusted=estimate.trusted and unseen <= estimate.value
    )


def _as_unsure_as(fer: Estimate, part: Estimate) -> Estimate:
    """The upper limit of a rate of wrong bits or symbols follows that of the frames."""
    high = part.value * fer.high / fer.value if fer.trusted and fer.value else fer.high
    return part._replace(high=max(part.high, high))


def has_all_frames(sums: Mapping[str, Array]) -> bool:
    """Whether the `LATER_SUMS` cover them all."""
    return bool(np.isclose(sums["frames_by_information"].sum(), sums["message_nodes"][:, 1].sum()))


class Rates(NamedTuple):
    fer: Estimate
    undetected: Estimate
    nack: list[Estimate]
    parts: Mapping[str, Estimate]  # `ber` and `ser`, where the family counts them
    estimated: bool = False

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
        if names == ["undetected"] and self.estimated:
            return "undetected errors cannot be probed on an estimated channel"
        return f"few frames behind {' and '.join(names)}" if names else ""


@dataclass(frozen=True, eq=False)
class Reader:
    """Reads the sums of one decoder at one SNR. A family's subclass says what they may miss."""

    link: Link
    snr_db: float
    sampler: str
    outage: Sequence[float]  # exact, after each round
    rules: Sequence[Rule]
    older_sampler: bool = False  # whether some of the frames came from that of formats 1 to 3
    estimated: bool = False  # whether the receiver had estimates of the channel, and so no probes

    def needs_probes(self, asked: str) -> bool:
        """`asked` is the sampler as the user gave it."""
        return False

    @property
    def has_dear_probes(self) -> bool:
        """Whether they cost many times as much as the frames, for the same precision."""
        return False

    @property
    def _probes_last_round(self) -> bool:
        """Whether probes measure the errors of round L on strong channels."""
        return False

    @property
    def _is_selective(self) -> bool:
        """Whether the rule's undetected errors lie where no frame is aimed."""
        return False

    @property
    def _may_err_anywhere(self) -> bool:
        """A black box may err where no aim looks, and only the true frames would show that."""
        return self.rules[-1].search == "OWN" and not self.rules[-1].vouched

    @property
    def _is_judged_by_tail(self) -> bool:
        """Whether a rate is flagged until its parts have fallen. Else that only delays a stop."""
        return self.sampler == "levels"

    def _with_tail(
        self, estimate: Estimate, sums: Mapping[str, Array], frames: int, index: int = -1
    ) -> Estimate:
        """With the errors that are too heavy to have been seen. A flagged one allows for any."""
        if not (self._is_judged_by_tail and has_all_frames(sums)):
            return estimate
        unseen = tail_of(sums["late_by_weight"][index]).unseen / frames
        has_runs = self.sampler != "levels" or frames >= LEAST_RUNS * self.link.family.run_size
        if not (estimate.trusted and has_runs and unseen <= estimate.value):
            high = min(estimate.high + estimates.unseen(frames), 1)
            return estimate._replace(high=high, trusted=False)
        counted = estimates.like_a_count(estimate.value, estimate.standard_error)[1]
        return estimate._replace(high=min(max(estimate.high, counted + unseen), 1))

    def _unseen_undetected(self, sums: Mapping[str, Array], frames: int) -> float:
        """How much of the undetected rate the sample cannot have seen."""
        raise NotImplementedError

    def _unseen_final(self, sums: Mapping[str, Array], frames: int) -> float:
        """The same for the errors of round L, in weighted frames."""
        raise NotImplementedError

    def _unseen_nack(self, nack: float, frames: int, l: int) -> float:
        """The same for p(l), which was measured as `nack`."""
        raise NotImplementedError

    def _undetected_bound(self) -> float:
        """What theory says that the undetected rate stays under."""
        raise NotImplementedError

    def _with_hidden_errors(self, fer: Estimate, undetected: Estimate) -> tuple[Estimate, Estimate]:
        """Both rates, where the undetected one is not to be trusted as it stands."""
        seen = undetected.high if undetected.standard_error else 0
        return allowing_for(max(seen, self._undetected_bound()), fer), undetected

    def completed(self, sums: Mapping[str, Array]) -> Mapping[str, Array]:
        """With what the family knows of events that the frames are too few to count."""
        return sums

    def sampled_outage(self, moments: Array, frames: int) -> Estimate:
        return estimates.probability(moments, frames, self.sampler)

    def usually_nack(self, index: int) -> bool:
        """Decided from the theory, not from the sample, so that estimates stay unbiased."""
        if index == self.link.L - 1:
            return False
        return self.outage[index] > 0.5 or not answers_early(self.link, self.rules[: index + 2])

    def _undetected(self, sums: Mapping[str, Array], frames: int, unseen: float) -> Estimate:
        if not errs_early(self.link, self.rules):
            return Estimate(0, 0, 0, 0)
        counted = estimates.probability(sums["undetected"], frames, self.sampler)
        if sums["probes"]:
            found = estimates.weighted((sums["probed"], int(sums["probes"])))
            if not found.standard_error:  # a probe's worth has no bound, so nothing is ruled out
                found = found._replace(high=estimates.unseen(frames))
        else:
            found = counted._replace(trusted=counted.trusted and not self._is_selective)
        found = allowing_for(unseen, found)
        if found.trusted:
            return found
        if self.sampler == "plain":
            return counted
        if self.outage[-2] > 1 - _CERTAIN:
            return found._replace(low=0, high=max(2 * _CERTAIN, found.value), trusted=True)
        return found

    def _probed_undetected_error(self, sums: Mapping[str, Array]) -> float:
        found = estimates.weighted((sums["probed"], int(sums["probes"])))
        if allowing_for(self._unseen_undetected(sums, 0), found).trusted:
            return found.standard_error / found.value
        return 0 if self.outage[-2] > 1 - _CERTAIN else math.inf

    def probed_error(self, sums: Mapping[str, Array]) -> float:
        """The relative error of the probes alone: infinite if they are not yet to be trusted."""
        error = self._probed_undetected_error(sums) if errs_early(self.link, self.rules) else 0
        if not self._probes_last_round:
            return error
        # They leave half of the error rate's variance to the frames.
        found = estimates.weighted((sums["probed"] + sums["probed_final"], int(sums["probes"])))
        return max(error, math.sqrt(2) * relative_error(found) if found.trusted else math.inf)

    def _weighted_fer(self, sums: Mapping[str, Array], frames: int) -> Estimate:
        probes = int(sums["probes"])
        parts = [(sums["final"], frames), (sums["probed"], probes)]
        counted = estimates.weighted(*parts if probes else [(sums["error"], frames)])
        if probes and self._probes_last_round and "probed_final" in sums:
            worth = sums["probed"] + sums["probed_final"]
            probed = estimates.weighted((sums["unprobed"], frames), (worth, probes))
            # Probes fall short where the shaping cell is far from a ball, as a cube is. The frames
            # then count more errors, and are to be believed.
            is_better = counted.trusted and not probed.trusted and counted.value > probed.value
            if not (is_better or counted.low > probed.high):
                return probed
        return allowing_for(self._unseen_final(sums, frames), counted)

    def error_rates(self, sums: Mapping[str, Array], frames: int) -> tuple[Estimate, Estimate]:
        """The frame error rate, and its undetected part."""
        unseen = self._unseen_undetected(sums, frames)
        undetected = self._undetected(sums, frames, unseen)
        if self.sampler == "plain":
            fer = estimates.probability(sums["error"], frames, self.sampler)
        else:
            fer = allowing_for(unseen, self._weighted_fer(sums, frames))
            fer = self._with_tail(fer, sums, frames)
        if undetected.trusted:
            return fer, undetected
        widened, undetected = self._with_hidden_errors(fer, undetected)
        # However loose the theory's bound, the true frames among the weighted ones rule out more.
        most = fer.high + estimates.unseen(frames)
        return widened._replace(high=min(widened.high, most)), undetected

    def _nack(self, sums: Mapping[str, Array], frames: int, index: int) -> Estimate:
        """p(l). Where NACK is usual, weighted frames measure its complement better."""
        if self.sampler != "plain" and self.usually_nack(index):
            return estimates.side_probability(sums["ack"][index], frames, self.sampler).complement()
        read = estimates.side_probability if index == self.link.L - 1 else estimates.probability
        estimate = read(sums["nack"][index], frames, self.sampler)
        if self.sampler == "plain":
            return estimate
        estimate = allowing_for(self._unseen_nack(estimate.value, frames, index + 1), estimate)
        is_refusal = index < self.link.L - 1 or self.rules[-1].crc  # or else an overflow
        return self._with_tail(estimate, sums, frames, index) if is_refusal else estimate

    def rates(self, sums: Mapping[str, Array], frames: int) -> Rates:
        nack = [self._nack(sums, frames, index) for index in range(self.link.L)]
        fer, undetected = self.error_rates(sums, frames)
        parts = {
            _RATE_OF[part]: estimates.share_in_error(sums[part], frames, self.sampler, fer, count)
            for part, count in self.link.family.message_parts().items()
        }
        if self._is_judged_by_tail:
            parts = {name: _as_unsure_as(fer, part) for name, part in parts.items()}
        if self.sampler == "plain" or not self._may_err_anywhere:
            return Rates(fer, undetected, nack, parts, self.estimated)

        def widened(estimate: Estimate) -> Estimate:
            return estimate._replace(high=min(estimate.high + estimates.unseen(frames), 1))

        return Rates(
            widened(fer),
            widened(undetected) if errs_early(self.link, self.rules) else undetected,
            [widened(estimate) for estimate in nack],
            {name: widened(estimate) for name, estimate in parts.items()},
            self.estimated,
        )


def relative_error(estimate: Estimate) -> float:
    """0 for a value that is known to be negligible, and infinite where nothing was seen."""
    if estimate.trusted and not estimate.low:
        return 0
    return estimate.standard_error / estimate.value if estimate.standard_error else math.inf
