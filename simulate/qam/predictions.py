"""What the theory predicts for a decoder on a QAM link."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

from simulate.fading.front_end import gain_at
from simulate.link import Decoder, Link
from simulate.link.absent import AbsentDecoder
from simulate.link.rules import errs_early
from simulate.qam.diversity import Diversity, detector_diversity, exact_diversity, search_of
from simulate.qam.forecasts import forecast_undetected, union_bound
from simulate.qam.layout import layout_of
from simulate.qam.modulation import MODULATIONS
from simulate.verdicts.predictions import Prediction, Theory

# An error rate lies about this far under its union bound.
_SLACK = 4
# `sic` and `mmse` show the slope of their worst symbol only once a step's SNR is over this. Until
# then the other symbols, whose errors fall faster, add to them.
_SETTLED_DB = 30


class QamTheory(Theory):
    """Each round has the diversity of the code, or of the detector where that is less."""

    def __init__(self, decoder: Decoder, link: Link) -> None:
        super().__init__(decoder, link)
        law, known = link.law, not isinstance(decoder, AbsentDecoder) or decoder.stored_rules
        M, self._N = law.ranks if law else (0, 0)
        self._full_rank = getattr(link.code, "full_rank", False)
        self._holds = bool(law and known and M == link.M and self._N)
        self._holds &= not (law and law.mean.any() and self._N < link.N)
        # Only these two codes have a diversity that is the same for every constellation.
        self._holds &= link.modulation in MODULATIONS or link.code.name in ("vblast", "alamouti")
        rules = self._rules(60.0) if self._holds else []
        self._tried = [l for l, rule in enumerate(rules, 1) if rule.can_accept(link)]
        self.reaches_rate = 1 in self._tried[:-1] and self._diversity(1).least > 0

    def _undetected_rate(self, snr_db: float) -> float:
        return forecast_undetected(self.link, snr_db, self._rules(snr_db))

    def _diversity(self, l: int) -> Diversity:
        link, rule = self.link, self._rules(60.0)[l - 1]
        reduces = link.reduction != "none" if rule.search == "DFE" else rule.reduces
        return detector_diversity(
            layout_of(link), self._N, l, search_of(layout_of(link), rule), reduces, self._full_rank
        )

    def _step_snr(self, snr_db: float) -> float:
        """The SNR of half a step between two levels of one symbol, at one receive antenna."""
        energy = (abs(layout_of(self.link).basis) ** 2).sum() / self.link.dimension
        return gain_at(self.link, snr_db) * energy / 4

    def _wrong(self, l: int, snr_db: float) -> float:
        """A rough error rate of round l, which bends from 1 to its asymptote A of slope d.

        It is (1 + A^(-1 / d))^-d.
        """
        link, slope = self.link, self._diversity(l).expected
        if not slope > 0:
            return 1
        linear = math.log(link.dimension) - slope * math.log(self._step_snr(snr_db))
        asymptote = max(union_bound(link, snr_db)(l, 0.5), linear) - math.log(_SLACK)
        return (1 + math.exp(min(-asymptote / slope, 600))) ** -slope

    def _prediction(
        self, diversity: Diversity, l: int, forecast: Callable[[float], float]
    ) -> Prediction | None:
        if math.isnan(diversity.expected):
            return None
        # Outage is no guide to how far these slopes lag, since the code may have less diversity.
        prediction, rule = Prediction(*diversity, l, math.nan, forecast), self._rules(60.0)[l - 1]
        if rule.reduces:  # its gap to `ml` is bounded, but grows with the code and has no forecast
            return replace(prediction, forecast=None)
        if rule.search in ("SIC", "MMSE"):
            best = exact_diversity(layout_of(self.link), self._N, l, self._full_rank).most
            until = _SETTLED_DB - 10 * math.log10(self._step_snr(0))
            return replace(prediction, steep_until=until, steepest=best)
        return prediction

    @cached_property
    def undetected(self) -> Prediction | None:
        rules = self._rules(60.0) if self._holds else []
        if not (open_rounds := [l for l in self._tried[:-1] if not rules[l - 1].crc]):
            return None
        l = open_rounds[0]
        diversity = self._diversity(l)
        gain = (getattr(self.decoder, "growth", None) or 0) / math.log(2)
        if getattr(self.decoder, "guard", None) == "auto":
            gain = self._diversity(self.link.L).least - diversity.least
        bound = Diversity(diversity.expected + gain, diversity.least + gain, math.inf)
        return self._prediction(bound, l, self._undetected_rate)

    @cached_property
    def errors(self) -> Prediction | None:
        if not self._holds:
            return self._by_outage()
        L, early = self.link.L, self.undetected
        final = self._diversity(L)

        def forecast(snr_db: float) -> float:
            return self._wrong(L, snr_db) + self._undetected_rate(snr_db)

        if early is None or early.exponent >= final.expected:
            return self._prediction(final, L, forecast)
        # The outage test of round 1 takes away some of its errors, and a list or a guard more.
        return self._prediction(
            Diversity(early.exponent, early.least, final.most), early.rounds, forecast
        )

    def _by_outage(self) -> Prediction | None:
        """Under any law, a code that keeps its symbols apart errs as its channels' energy fades."""
        link, exponent = self.link, self.tradeoff
        if link.law or math.isnan(exponent) or self.decoder.is_black_box or link.blocks > 1:
            return None
        if link.code.name != "alamouti" and (link.code.name, link.M) != ("vblast", 1):
            return None
        if errs_early(link, self._rules(60.0)) or not link.repeats:
            return None
        return Prediction(exponent, exponent, exponent, link.L, exponent, None)

    def nack(self, l: int) -> Prediction | None:
        if not self._holds or l not in self._tried or not self._rules(60.0)[l - 1].crc:
            return None
        return self._prediction(self._diversity(l), l, lambda snr_db: self._wrong(l, snr_db))

    def seldom_retransmits(self, snr_db: float) -> bool:
        depth = max(self._rules(snr_db)[0].guard, 0)
        return self._wrong(1, snr_db - 10 * math.log10(1 + depth)) < 0.002
