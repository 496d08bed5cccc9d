"""What the theory predicts for one decoder: its exponents, and how soon they show."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from dmtkit._support.checks import InputError
from simulate.link import Decoder, Link, Rule
from simulate.link.limits import MAX_SNR_DB
from simulate.verdicts.slopes import (
    AGREES,
    DISAGREES,
    NOT_APPLICABLE,
    NOT_YET,
    TOO_LITTLE,
    Fit,
    judge,
    slope_weights,
)

_STEP_DB = 5
# A slope can agree with exact outage only once that is within this share of its own exponent.
_MOST_LAG = 0.15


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
    # Up to this SNR in dB the slope may be anything up to `steepest`, and only then comes down.
    steep_until: float = -math.inf
    steepest: float = 0

    def claiming(self, exponent: float) -> "Prediction":
        shift = exponent - self.exponent
        return replace(self, exponent=exponent, least=exponent, most=exponent, shift=shift)

    def _forecast_slope(self, snr_db: tuple[float, ...]) -> float:
        assert self.forecast
        values = np.log([max(self.forecast(x), 1e-300) for x in snr_db])
        return float(slope_weights(np.array(snr_db)) @ values) + self.shift

    def judge(self, fit: Fit, tolerance: float) -> tuple[str, Callable[[float], bool] | None]:
        """The verdict and, if that is NOT_YET, a test of whether an SNR is far enough."""
        if math.isnan(fit.slope):
            return TOO_LITTLE, None
        unbounded = math.isinf(self.most)
        if unbounded and judge(fit, self.least, self.most, tolerance) == AGREES:
            return AGREES, None
        # Exact outage shows how far any slope lags its asymptote at these SNRs.
        lag = np.nan_to_num(self.outage_exponent - fit.outage_slope)
        early = abs(lag) > max(tolerance, _MOST_LAG * self.outage_exponent)
        reference = self.exponent - lag
        if not early and judge(fit, reference, reference, tolerance) == AGREES:
            return AGREES, None
        verdict = judge(fit, self.least - lag, self.most - lag, tolerance)
        if verdict == AGREES and fit.slope > reference and not early:
            return AGREES, None
        is_early = fit.snr_min < self.steep_until and fit.slope > reference and not self.shift
        if is_early and judge(fit, reference, self.steepest, tolerance) != DISAGREES:
            # The fit takes the upper half of a sweep, so the sweep must go well past that SNR.
            goal = max(self.steep_until + 3 * _STEP_DB, fit.snr_max + _STEP_DB)
            return NOT_YET, lambda snr_db: snr_db >= goal
        if not self.forecast:
            # With no forecast, a low slope may be a curve that has yet to bend.
            low = verdict == AGREES or fit.slope < reference
            return NOT_YET if low and not self.shift else verdict, None
        # A code lies to the right of outage and bends later, which the forecast shows roughly.
        expected = self._forecast_slope(fit.points)
        bend = max(abs(expected - self.exponent), abs(lag))
        low, high = sorted((expected, reference))
        between = judge(fit, low, high, tolerance + bend / 2) != DISAGREES
        if between and (early or abs(expected - reference) > tolerance / 2):

            def settled(snr_db: float) -> bool:
                slope = self._forecast_slope((snr_db - _STEP_DB, snr_db + _STEP_DB))
                return abs(slope - self.exponent) <= tolerance or (unbounded and slope > self.least)

            return NOT_YET, settled
        if verdict == AGREES:  # under a ceiling, where the theory has no floor
            return NOT_APPLICABLE if fit.slope < reference else AGREES, None
        return verdict, None


class Theory:
    """Of one decoder on one link. A family's subclass gives what it can, and None for the rest."""

    is_the_papers = False  # whether it is the paper's time-out, on a link that its theorems cover
    reaches_rate = False  # whether its throughput tends to the first-round rate

    def __init__(self, decoder: Decoder, link: Link) -> None:
        self.decoder, self.link = decoder, link
        self._rules: Callable[[float], list[Rule]] = cache(lambda x: decoder.rules(link, x))
        self.tradeoff = link.outage_exponent(link.L)

    @cached_property
    def errors(self) -> Prediction | None:
        return None

    @cached_property
    def undetected(self) -> Prediction | None:
        return None

    @cached_property
    def optimal(self) -> Prediction | None:
        """The optimal tradeoff, for a decoder that our theory or the paper says reaches it."""
        return None

    def nack(self, l: int) -> Prediction | None:
        return None

    def seldom_retransmits(self, snr_db: float) -> bool:
        """Whether the throughput must have reached its limit by this SNR."""
        return False

    def timeout_has_settled(self, snr_db: float) -> bool:
        """The same for the mean nodes."""
        return False
