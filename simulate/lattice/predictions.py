"""What the theory predicts for a decoder on a lattice link."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

import dmtkit
from simulate.lattice.decoders import Dfe, Paper, Timeout
from simulate.lattice.decoders.stack import StackDecoder
from simulate.lattice.forecasts import forecast_of, forecast_undetected
from simulate.lattice.model import has_exponents, theorem
from simulate.link import Decoder, Link
from simulate.link.absent import AbsentDecoder
from simulate.verdicts.predictions import Prediction, Theory

# The forecast of p(1) under which throughput and nodes must have reached their limits.
_SELDOM = 0.01


class LatticeTheory(Theory):
    def __init__(self, decoder: Decoder, link: Link) -> None:
        super().__init__(decoder, link)
        # The theory is for lattice codes under Gaussian fading, and needs the decoder's facts.
        known = not isinstance(decoder, AbsentDecoder) or bool(decoder.facts)
        self.applies = has_exponents(link) and known and not decoder.is_black_box
        self._optimal = known and decoder.optimal
        # At a high multiplexing gain the first rounds are always in outage.
        self._open_rounds = [
            l
            for l in range(1, link.L)
            if self.applies
            and link.gain < sum(link.grid.shares[:l]) * min(link.streams, link.N)
            and decoder.may_accept(link)
        ]
        if has_exponents(link) and link.gain >= min(link.streams, link.N):
            self.tradeoff = 0.0
        is_time_out = type(decoder) in (Timeout, Paper) and "zeta" not in decoder.options
        self.is_the_papers = self.applies and is_time_out and link.grid.is_even
        self.reaches_rate = 1 in self._open_rounds and not math.isnan(
            decoder.nack_exponent(link, 1)
        )

    def _undetected_rate(self, snr_db: float) -> float:
        return forecast_undetected(self.link, snr_db, self._rules(snr_db))

    def _final_rate(self, snr_db: float) -> float:
        return math.exp(forecast_of(self.link, snr_db, self.link.L).errors(None).log_total)

    def _error_rate(self, snr_db: float) -> float:
        return self._final_rate(snr_db) + self._undetected_rate(snr_db)

    def _refusal(self, l: int, snr_db: float) -> float:
        rule = self._rules(snr_db)[l - 1]
        return float(np.exp(forecast_of(self.link, snr_db, l).log_refusals(rule.acceptance)).sum())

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
        if has_exponents(self.link) or self.decoder.is_black_box or math.isnan(exponent):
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
            most = dmtkit.limiting_exponent(link.streams, link.N, link.L, "dfe")(link.gain)
            ceiling = self._between(most, most, 1, self._error_rate)
            return replace(ceiling, least=0, most=most if link.grid.is_plain else best)
        detects = self.decoder.optimal
        if early is None or (detects and early.exponent >= final):
            return self._between(final, best, link.L, self._error_rate)
        most = best if detects else early.outage_exponent
        return self._between(min(early.exponent, final), most, early.rounds, self._error_rate)

    @cached_property
    def optimal(self) -> Prediction | None:
        if not (self.applies and (self.is_the_papers or self._errors.exponent >= self.tradeoff)):
            return None
        forecast = self._error_rate if self._errors.exponent >= self.tradeoff else self._final_rate
        most = self.link.outage_exponent(self.link.L)
        return self._between(self.tradeoff, most, self.link.L, forecast)

    def nack(self, l: int) -> Prediction | None:
        if not (self.applies and self.decoder.may_accept(self.link)):
            return None
        if math.isnan(least := self.decoder.nack_exponent(self.link, l)):
            return None
        return self._between(least, self.link.outage_exponent(l), l, lambda x: self._refusal(l, x))

    def seldom_retransmits(self, snr_db: float) -> bool:
        return self._refusal(1, snr_db) < _SELDOM

    def timeout_has_settled(self, snr_db: float) -> bool:
        link = self.link
        nodes = dmtkit.mean_timeout(link.streams, link.N, link.grid.T, link.L, snr_db, link.gain)
        return nodes < 1.5 * link.dimension and (link.L == 1 or self.seldom_retransmits(snr_db))
