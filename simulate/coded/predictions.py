"""What the theory predicts for a coded link: a ceiling on each slope."""

import math
from functools import cached_property

from simulate.link.exponents import outage_exponent, singleton_bound
from simulate.qam.modulation import bits_of
from simulate.verdicts.predictions import Prediction, Theory


class CodedTheory(Theory):
    def _singleton(self, l: int) -> Prediction | None:
        """The bound is for independent symbols, on antennas that all fade with no line of sight."""
        link, law = self.link, self.link.law
        if not law and link.M == 1 and link.code.name == "vblast":
            return self._scaled_singleton(l)
        if not (law and law.ranks == (link.M, link.N) and link.has_known_protocol):
            return None
        if law.mean.any() or link.code.name != "vblast":
            return None
        bound = singleton_bound(link, l, bits_of(link.modulation))
        return Prediction(bound, 0, bound, l, math.nan, lambda snr_db: 10 ** (-bound * snr_db / 10))

    def _scaled_singleton(self, l: int) -> Prediction | None:
        """With one transmit antenna, another law changes the diversity of each block alike."""
        if math.isnan(exponent := self.link.outage_exponent(l)):
            return None
        bound = singleton_bound(self.link, l, bits_of(self.link.modulation))
        scaled = bound and bound * exponent / outage_exponent(self.link, l)
        return Prediction(scaled, 0, scaled, l, math.nan, None)

    @cached_property
    def errors(self) -> Prediction | None:
        return self._singleton(self.link.L)

    def nack(self, l: int) -> Prediction | None:
        return self._singleton(l) if self._rules(60.0)[l - 1].search != "SKIP" else None
