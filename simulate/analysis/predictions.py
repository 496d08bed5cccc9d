"""What the theory predicts for one decoder: its exponents, and how soon they show."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

import dmtkit
from simulate.analysis.slopes import (
    AGREES,
    DISAGREES,
    NOT_APPLICABLE,
    NOT_YET,
    TOO_LITTLE,
    Fit,
    judge,
    slope_weights,
)
from simulate.limits import MAX_SNR_DB, InputError
from simulate.parts.absent import AbsentDecoder
from simulate.parts.decoders import Decoder, Dfe, Timeout
from simulate.parts.decoders.base import theorem
from simulate.parts.decoders.stack import StackDecoder
from simulate.parts.link import Link
from simulate.parts.rules import Rule, forecast_undetected

_STEP_DB = 5
# A slope can agree with exact outage only once that is within this share of its own exponent.
_MOST_LAG = 0.15
# The forecast of p(1) under which throughput and nodes must have reached their limits.
_SELDOM = 0.01


def first_snr(settled: Callable[[float], bool], above: float) -> float:
    """The first round SNR past `above` that has settled, or infinity if none can be run."""
    with suppress(InputError):  # at a multiplexing gain, the rate may pass its limit first
        for snr_db in range(_STEP_DB * int(above // _STEP_DB + 1), MAX_SNR_DB + 1, _STEP_DB):
            if settled(snr_db):
                return snr_db
    return math.inf


@dataclass(frozen=True)
class Prediction:
    """A probability whose slope tends to `exponent`, or to anything from `least` to `most`."""

    exponent: float
    least: float
    most: float
    rounds: int  # the round whose exact outage it should follow
    outage_exponent: float
    forecast: Callable[[float], float] | None  # of the probability, at an SNR in dB
    shift: float = 0  # of a user's claim from the theory's exponent

    def claiming(self, exponent: float) -> "Prediction":
        shift = exponent - self.exponent
        return replace(self, exponent=exponent, least=exponent, most=exponent, shift=shift)

    def _forecast_slope(self, snr_db: tuple[float, ...]) -> float:
        assert self.forecast
        values = np.log([max(self.forecast(x), 1e-300) for x in snr_db])
        return float(slope_weights(np.array(snr_db)) @ values) + self.shift

    def judge(self, fit: Fit, tolerance: float) -> tuple[str, float]:
        """The verdict and, if that is NOT_YET, the SNR to go to."""
        if math.isnan(fit.slope):
            return TOO_LITTLE, math.nan
        unbounded = math.isinf(self.most)
        if unbounded and judge(fit, self.least, self.most, tolerance) == AGREES:
            return AGREES, math.nan
        # Exact outage shows how far any slope lags its asymptote at these SNRs.
        lag = np.nan_to_num(self.outage_exponent - fit.outage_slope)
        early = abs(lag) > max(tolerance, _MOST_LAG * self.outage_exponent)
        reference = self.exponent - lag
        if not early and judge(fit, reference, reference, tolerance) == AGREES:
            return AGREES, math.nan
        verdict = judge(fit, self.least - lag, self.most - lag, tolerance)
        if verdict == AGREES and fit.slope > reference and not early:
            return AGREES, math.nan
        if not self.forecast:
            # With no forecast, a low slope may be a curve that has yet to bend.
            low = verdict == AGREES or fit.slope < reference
            return NOT_YET if low and not self.shift else verdict, math.nan
        # A code lies to the right of outage and bends later, which the forecast shows roughly.
        expected = self._forecast_slope(fit.points)
        bend = max(abs(expected - self.exponent), abs(lag))
        low, high = sorted((expected, reference))
        between = judge(fit, low, high, tolerance + bend / 2) != DISAGREES
        if between and (early or abs(expected - reference) > tolerance / 2):

            def settled(snr_db: float) -> bool:
                slope = self._forecast_slope((snr_db - _STEP_DB, snr_db + _STEP_DB))
                return abs(slope - self.exponent) <= tolerance or (unbounded and slope > self.least)

            return NOT_YET, first_snr(settled, fit.snr_max)
        if verdict == AGREES:  # under a ceiling, where the theory has no floor
            return NOT_APPLICABLE if fit.slope < reference else AGREES, math.nan
        return verdict, math.nan


class Theory:
    def __init__(self, decoder: Decoder, link: Link) -> None:
        self.decoder, self.link = decoder, link
        self._rules: Callable[[float], list[Rule]] = cache(lambda x: decoder.rules(link, x))
        # The theory is for lattice codes under Gaussian fading, and needs the decoder's facts.
        known = not isinstance(decoder, AbsentDecoder) or bool(decoder.facts)
        self.applies = link.has_exponents and known
        self._optimal = known and decoder.optimal
        # At a high multiplexing gain the first rounds are always in outage.
        self._open_rounds = [
            l
            for l in range(1, link.L)
            if self.applies and link.gain < l * min(link.M, link.N) and decoder.may_accept(link)
        ]
        self.tradeoff = link.outage_exponent(link.L)
        if link.has_exponents and link.gain >= min(link.M, link.N):
            self.tradeoff = 0.0
        self.is_the_papers = self.applies and type(decoder) is Timeout and not decoder.zeta
        self.reaches_rate = 1 in self._open_rounds

    def _undetected_rate(self, snr_db: float) -> float:
        return forecast_undetected(self.link, snr_db, self._rules(snr_db))

    def _final_rate(self, snr_db: float) -> float:
        return math.exp(self.link.forecast(snr_db, self.link.L).errors(None).log_total)

    def _error_rate(self, snr_db: float) -> float:
        return self._final_rate(snr_db) + self._undetected_rate(snr_db)

    def _refusal(self, l: int, snr_db: float) -> float:
        rule = self._rules(snr_db)[l - 1]
        return float(np.exp(self.link.forecast(snr_db, l).log_refusals(rule.acceptance)).sum())

    def _between(
        self, least: float, most: float, rounds: int, forecast: Callable[[float], float]
    ) -> Prediction:
        outage = self.link.outage_exponent(rounds)
        return Prediction(least, least, max(least, most), rounds, outage, forecast)

    @cached_property
    def undetected(self) -> Prediction | None:
        if not self._open_rounds or self._crippled:
            return None
        least, l = min(
            (self.decoder.undetected_exponent(self.link, l), l) for l in self._open_rounds
        )
        return self._between(least, math.inf, l, self._undetected_rate)

    @property
    def _crippled(self) -> bool:
        return isinstance(self.decoder, Dfe) and self.link.reduction == "none"

    @cached_property
    def errors(self) -> Prediction | None:
        """No decoder beats outage after round L, and one that detects nothing follows its first."""
        if self.applies:
            return self._errors
        rounds = self.link.L if self._optimal else 1
        exponent = self.link.outage_exponent(rounds)
        if self.link.has_exponents or math.isnan(exponent):
            return None
        return Prediction(exponent, exponent, exponent, rounds, exponent, None)

    @cached_property
    def _errors(self) -> Prediction:
        link, early = self.link, self.undetected
        final, best = theorem(link, link.L), link.outage_exponent(link.L)
        if isinstance(self.decoder, StackDecoder) and self.decoder.zeta:
            # d_b is only a lower bound, and the forecast knows no bias.
            least = min(
                final, self.decoder.bias_exponent(link, link.L), early.least if early else best
            )
            return Prediction(least, least, best, early.rounds if early else link.L, math.nan, None)
        if self._crippled:
            most = dmtkit.limiting_exponent(link.M, link.N, link.L, "dfe")(link.gain)
            ceiling = self._between(most, most, 1, self._error_rate)
            return replace(ceiling, least=0, most=most if link.blocks == 1 else best)
        detects = self.decoder.optimal
        if early is None or (detects and early.exponent >= final):
            return self._between(final, best, link.L, self._error_rate)
        most = best if detects else early.outage_exponent
        return self._between(min(early.exponent, final), most, early.rounds, self._error_rate)

    @cached_property
    def optimal(self) -> Prediction | None:
        """The optimal tradeoff, for a decoder that our theory or the paper says reaches it."""
        if not (self.applies and (self.is_the_papers or self._errors.exponent >= self.tradeoff)):
            return None
        forecast = self._error_rate if self._errors.exponent >= self.tradeoff else self._final_rate
        most = self.link.outage_exponent(self.link.L)
        return self._between(self.tradeoff, most, self.link.L, forecast)

    def nack(self, l: int) -> Prediction | None:
        if not (self.applies and self.decoder.may_accept(self.link)):
            return None
        least = self.decoder.nack_exponent(self.link, l)
        return self._between(least, self.link.outage_exponent(l), l, lambda x: self._refusal(l, x))

    def seldom_retransmits(self, snr_db: float) -> bool:
        return self._refusal(1, snr_db) < _SELDOM

    def timeout_has_settled(self, snr_db: float) -> bool:
        link = self.link
        nodes = dmtkit.mean_timeout(link.M, link.N, link.T, link.L, snr_db, link.gain)
        return nodes < 1.5 * link.dimension and (link.L == 1 or self.seldom_retransmits(snr_db))
