"""The theory of a link that estimates its channel or misreads its feedback."""

import math
from dataclasses import replace
from functools import cached_property

from simulate.fading.front_end import front_end_of
from simulate.link import Decoder, Link
from simulate.verdicts.ceilings import CeilingTheory
from simulate.verdicts.predictions import Prediction, Theory

# A fixed error s has brought its floor once s snr is this large.
_SETTLED = 100


class ImperfectTheory(Theory):
    """Pilots shift each curve, and keep its slope. A fixed error leaves a floor. A lost NACK is an
    error, which brings the slope down to that of p(1)."""

    def __init__(self, decoder: Decoder, link: Link) -> None:
        super().__init__(decoder, link)
        self._perfect = theory_of(decoder, link.perfect)
        self._lost = link.feedback_errors[0] if link.L > 1 else 0
        self._has_floor = bool(link.estimation_error) and (not link.law or link.law.fades)
        self.reaches_rate = self._perfect.reaches_rate and not (
            self._has_floor or link.feedback_error
        )

    def _effective(self, snr_db: float) -> float:
        return front_end_of(self.link, snr_db).effective_snr_db

    def _estimated(self, known: Prediction | None) -> Prediction | None:
        if known and (forecast := known.forecast):
            known = replace(known, forecast=lambda snr_db: forecast(self._effective(snr_db)))
        if not (known and self._has_floor):
            return known
        until = 10 * math.log10(_SETTLED / self.link.estimation_error)
        steepest = max(known.most, known.steepest)
        return Prediction(0, 0, 0, known.rounds, math.nan, None, 0, until, steepest)

    @cached_property
    def errors(self) -> Prediction | None:
        errors = self._estimated(self._perfect.errors)
        if not (errors and self._lost) or self._has_floor:
            return errors
        nack = self.nack(1)
        if not self.decoder.rules(self.link.perfect, 60.0)[0].can_accept(self.link):
            nack = Prediction(0, 0, 0, 1, math.nan, lambda snr_db: 1)
        if nack is None or errors.exponent < nack.exponent:
            return errors if nack else None
        if not ((first := errors.forecast) and (second := nack.forecast)):
            return replace(nack, forecast=None)
        return replace(nack, forecast=lambda x: first(x) + self._lost * second(x))

    @cached_property
    def undetected(self) -> Prediction | None:
        return self._estimated(self._perfect.undetected)

    @cached_property
    def optimal(self) -> Prediction | None:
        return None if self._lost or self._has_floor else self._estimated(self._perfect.optimal)

    def nack(self, l: int) -> Prediction | None:
        return self._estimated(self._perfect.nack(l))

    def seldom_retransmits(self, snr_db: float) -> bool:
        return self._perfect.seldom_retransmits(self._effective(snr_db))


def theory_of(decoder: Decoder, link: Link) -> Theory:
    if link.perfect is not link:
        return ImperfectTheory(decoder, link)
    return link.family.theory(decoder) if link.is_simple else CeilingTheory(decoder, link)
