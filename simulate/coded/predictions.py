"""What the theory predicts for a coded link: a ceiling on each slope."""

import math
from functools import cached_property

import dmtkit
from simulate.analysis.predictions import Prediction, Theory
from simulate.qam.modulation import bits_of


class CodedTheory(Theory):
    def _singleton(self, l: int) -> Prediction | None:
        """The bound is for independent symbols, on antennas that all fade with no line of sight."""
        link, law = self.link, self.link.law
        if not (law and law.ranks == (link.M, link.N) and link.has_known_protocol):
            return None
        if law.mean.any() or link.code.name != "vblast":
            return None
        bound = dmtkit.singleton_bound(
            link.M,
            link.N,
            link.rate,
            bits_of(link.modulation),
            rounds=l,
            channel=link.scope,
            combining=link.combining.name,
            blocks=link.blocks,
        )
        return Prediction(bound, 0, bound, l, math.nan, lambda snr_db: 10 ** (-bound * snr_db / 10))

    @cached_property
    def errors(self) -> Prediction | None:
        return self._singleton(self.link.L)

    def nack(self, l: int) -> Prediction | None:
        return self._singleton(l) if self._rules(60.0)[l - 1].search != "SKIP" else None
