"""The theory of a link with subcarriers, Doppler, a precoder or interferers: a ceiling.

A channel of d Gaussian numbers that is scaled down to a lower SNR loses at most the ratio^d of its
probability. So no error rate falls with a slope above d. A delay line's weak modes count fully
in d, and show only at SNRs far above any that is used.
"""

import math
from functools import cached_property

from simulate.link import Decoder, Link
from simulate.verdicts.predictions import Prediction, Theory


class CeilingTheory(Theory):
    def __init__(self, decoder: Decoder, link: Link) -> None:
        super().__init__(decoder, link)
        law = link.fading.gaussian(link.M, link.N)
        self._ranks = law.ranks if law and law.fades and not law.mean.any() else None
        # Several layers without a code have less, by their detector.
        self._holds = not link.r and (link.streams == 1 or link.family.follows_outage or link.fec)

    def _ceiling(self, l: int) -> Prediction | None:
        if not (self._ranks and self._holds):
            return None
        link, grid, (M, N) = self.link, self.link.grid, self._ranks
        taps = len({delay for delay, _ in link.fading.taps}) if link.is_wideband else grid.blocks
        a_round = min(taps * grid.symbols, grid.blocks, (grid.subcarriers or taps) * grid.symbols)
        M = min(M, link.streams) if link.precoder and link.precoder.matrix else M
        d = M * N * a_round * grid.channel_count(l) // grid.blocks
        return Prediction(d, 0, d, l, math.nan, None)

    @cached_property
    def errors(self) -> Prediction | None:
        return self._ceiling(self.link.L)

    def nack(self, l: int) -> Prediction | None:
        return self._ceiling(l) if self._rules(60.0)[l - 1].crc else None
