"""How far to trust a lattice link's rates. docs/reference/sampling.md gives the rule."""

import math
from collections.abc import Mapping
from functools import cached_property

from dmtkit._support.arrays import Array
from simulate.engine.rates import Reader
from simulate.lattice.forecasts import forecast_undetected
from simulate.lattice.sampler.blind_spots import (
    blind_share,
    error_visibility,
    probed_margin,
    refusal_visibility,
    unseen_over_seen,
)
from simulate.link.rules import answers_early

# `auto` turns to importance sampling where outage after round L is rarer than this, and adds
# probes to plain frames where undetected errors should be.
PLAIN_DOWN_TO = 5e-4
# A stack search errs up to about six times as often as forecast.
_OVER_FORECAST = 10
# On the paper's link, frames are as precise as probes where they would miss 3% of the errors.
_NEGLIGIBLE_BLIND = 0.025


class LatticeReader(Reader):
    @cached_property
    def _forecast(self) -> float:
        return forecast_undetected(self.link, self.snr_db, self.rules)

    @property
    def _is_black_box(self) -> bool:
        """A probe must know that its decoder treats all lattice points alike."""
        return self.rules[-1].search == "OWN"

    @property
    def _is_judged(self) -> bool:
        """Whether its ACK rule is the user's. The forecast then stands for the most lenient."""
        return self.rules[0].search == "OWN_ACK"

    @property
    def _may_err_anywhere(self) -> bool:
        return super()._may_err_anywhere or (
            self._is_judged and (self._is_blind or self.sampler == "levels")
        )

    def needs_probes(self, asked: str) -> bool:
        if self._probes_last_round:
            return True
        if asked == "plain" or self.sampler == "levels" or self.estimated or self._is_black_box:
            return False
        if not (self.link.has_sampler and answers_early(self.link, self.rules)):
            return False
        if self.sampler != "plain":
            return not self._frames_suffice
        # These cost more than the frames that they would spare.
        if self.link.family.is_large or self.has_dear_probes:
            return False
        return self._is_judged or (self._is_selective and self._forecast < PLAIN_DOWN_TO)

    @property
    def has_dear_probes(self) -> bool:
        """The paper's outage test passes only lattices with no short vector, which seldom err."""
        return any(rule.margin_bias for rule in self.rules[:-1])

    @property
    def _frames_suffice(self) -> bool:
        """Whether weighted frames measure the undetected rate at less cost than probes would.

        They aim at the errors of a receiver that answers whenever it can, on weak channels.
        """
        if self._is_selective or self._is_blind:
            return False
        early = range(1, self.link.L)
        return all(blind_share(self.link, self.snr_db, l) < _NEGLIGIBLE_BLIND for l in early)

    @property
    def _probes_last_round(self) -> bool:
        # The paper's bounds count as errors what no search has answered.
        if self.sampler != "importance" or self.older_sampler or "BOUND" in self.rules[-1].search:
            return False
        if self.estimated or self._is_black_box:
            return False
        return math.isfinite(probed_margin(self.link, self.snr_db))

    @property
    def _is_selective(self) -> bool:
        is_strict = self._is_judged or any(
            rule.guard > 0 or rule.radius or rule.margin or rule.margin_bias or rule.phi
            for rule in self.rules[:-1]
        )
        return is_strict and not self.estimated and self.sampler != "levels"

    @property
    def _is_blind(self) -> bool:
        """Whether the errors on strong channels are left to the aims at weak ones."""
        has_no_probes = self.estimated or self._is_black_box
        is_blind = has_no_probes or self.older_sampler or self.link.family.is_large
        return is_blind and self.sampler != "levels"

    def _draws_a_round(self, frames: int) -> float:
        """About how many frames are aimed at each round before L."""
        return frames / 2 / max(self.link.L - 1, 1)

    def _unseen_undetected(self, sums: Mapping[str, Array], frames: int) -> float:
        probes = int(sums["probes"])
        value = sums["probed"][1] / probes if probes else sums["undetected"][1] / frames
        if not (value and self._is_blind) or not (probes or self.sampler != "plain"):
            return 0
        events = [
            error_visibility(self.link, self.snr_db, l, rule.acceptance)
            for l, rule in enumerate(self.rules[:-1], 1)
            if rule.can_accept(self.link)
        ]
        return value * unseen_over_seen(events, self._draws_a_round(2 * probes or frames))

    def _unseen_final(self, sums: Mapping[str, Array], frames: int) -> float:
        if not (sums["final"][1] and self._is_blind):
            return 0
        errors = error_visibility(self.link, self.snr_db, self.link.L, None)
        return sums["final"][1] / frames * unseen_over_seen([errors], frames / min(self.link.L, 2))

    def _unseen_nack(self, nack: float, frames: int, l: int) -> float:
        rule = self.rules[l - 1]
        if rule.guard <= 0 or not self._is_blind:
            return 0
        refusals = refusal_visibility(self.link, self.snr_db, l, rule.acceptance)
        return nack * unseen_over_seen([refusals], self._draws_a_round(frames))

    def _undetected_bound(self) -> float:
        return _OVER_FORECAST * self._forecast
