"""Tapped delay lines.

delay-profiles.csv has those of 3GPP TS 38.101-4, and scaled-profiles.csv those of TR 38.901, whose
delays are in units of the delay spread.
"""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.fading.laws.gaussian import Gaussian
from simulate.link.arrays import Recorded
from simulate.link.part import Reader, built_in

if TYPE_CHECKING:
    from dmtkit.fading import GaussianLaw

_FIXED, _SCALED = ("tdla30", "tdlb100", "tdlc300"), tuple("abcde")
# The correlation of the outermost antennas: at the base station, which sends, and at the handset.
_CORRELATIONS = {"low": (0.0, 0.0), "medium": (0.3, 0.9), "high": (0.9, 0.9)}
_MOST_TAPS, _LONGEST_DELAY = 256, 1.0


class Tap(NamedTuple):
    delay: float
    power: float
    is_fixed: bool = False  # whether it is a line of sight


@cache
def _profile(name: str) -> list[Tap]:
    """With delays in seconds, or in units of the spread."""
    table, unit = ("delay", 1e-9) if name in _FIXED else ("scaled", 1)
    with files(__package__).joinpath(f"{table}-profiles.csv").open() as lines:
        rows = [row for row in csv.reader(lines) if row[0].lower().removeprefix("tdl-") == name]
    return [
        Tap(unit * float(x[1]), 10 ** (float(x[2]) / 10), x[-1] == "line of sight") for x in rows
    ]


def _profile_name(name: str, text: str) -> str:
    text = str(text).lower().replace("-", "").replace("_", "")
    letter = text.removeprefix("tdl")
    return letter if letter in _SCALED else checks.one_of(name, text, (*_FIXED, *_SCALED))


def _seconds(name: str, value: Any) -> float:
    return checks.number(f"{name}, in seconds,", value, 0, _LONGEST_DELAY)


def _list_of(read: Reader) -> Reader:
    def read_each(name: str, given: Any) -> Recorded:
        values = [x.real for x in given.entries] if isinstance(given, Recorded) else given
        return Recorded.of(name, [read(name, x) for x in checks.each_round(values)], _MOST_TAPS)

    return read_each


@lru_cache(maxsize=64)
def _law(M: int, N: int, k: float, correlation: str) -> "GaussianLaw":
    """Among n antennas, i and j have the correlation a^((|i - j| / (n - 1))^2)."""
    import numpy as np

    from dmtkit.fading import gaussian_law

    tx, rx = (
        a ** np.subtract.outer(*[np.linspace(0, 1, n)] * 2) ** 2
        for a, n in zip(_CORRELATIONS[correlation], (M, N), strict=True)
    )
    return gaussian_law(M, N, "rician", k, tx, rx)


@built_in
@dataclass(frozen=True, kw_only=True)
class Tdl(Gaussian):
    """A tapped delay line, whose channel differs from subcarrier to subcarrier.

    H(f) is the sum over the taps of sqrt(P) G exp(-2 pi j f delay), with independent Rayleigh
    matrices G and powers P that add up to 1.

    Args:
        profile: "TDLA30", "TDLB100" or "TDLC300" (the default) of TS 38.101-4, or "A" to "E" of
            TR 38.901. The first tap of "D" and "E" has a line of sight, with all entries alike.
        spread: The delay spread of "A" to "E", in seconds.
        delays: Your own taps, in seconds, in place of a profile.
        powers_db: Their powers (all alike).
        correlation: Of the antennas: "low" (none), "medium" or "high", as for the downlink.

    Example:
        >>> import simulate
        >>> echo = simulate.Tdl(delays=[0, 1e-6], powers_db=[0, -3])
        >>> results = simulate.sweep(code="vblast", fec="nr", fading=echo, subcarriers=64, snr_db=6)
        >>> bool(0.01 < results.fer.max() < 0.2)
        True
    """

    name = family = "tdl"
    option_meanings: ClassVar[Mapping[str, str]] = {
        "profile": "tdla30, tdlb100, tdlc300, or a to e with a spread",
        "spread": "the delay spread in seconds, as in 100e-9",
        "delays": "your own taps in seconds, as in 0+2e-7",
        "powers_db": "their powers, as in 0+-3",
        "correlation": "of the antennas: low, medium or high (low)",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "profile": _profile_name,
        "spread": _seconds,
        "delays": _list_of(_seconds),
        "powers_db": _list_of(lambda name, text: checks.number(name, text, -200, 200)),
        "correlation": lambda name, text: (
            None if checks.one_of(name, text, _CORRELATIONS) == "low" else text
        ),
    }
    profile: str | None = None
    spread: float | None = None
    delays: Any = None
    powers_db: Any = None
    correlation: str | None = None

    def __post_init__(self) -> None:
        for key, read in self.readers.items():
            if (value := getattr(self, key)) is not None:
                object.__setattr__(self, key, read(key, value))
        if self.delays or self.powers_db:
            if self.profile or self.spread is not None:
                raise InputError("tdl takes a profile or your own delays, and not both")
            counts = {
                len(x.entries) if x else 0 for x in (self.delays, self.powers_db or self.delays)
            }
            if len(counts) > 1 or 0 in counts:
                raise InputError("tdl needs at least one delay, and as many powers_db as delays")
        elif (self.profile in _SCALED) != (self.spread is not None):
            raise InputError(
                "the profiles A to E need a spread, as in tdl:profile=C,spread=100e-9, and the "
                "others have their own"
            )
        elif not self.profile:
            object.__setattr__(self, "profile", _FIXED[-1])

    @property
    def _all_taps(self) -> list[Tap]:
        if self.profile:
            unit = 1 if self.spread is None else self.spread
            return [tap._replace(delay=unit * tap.delay) for tap in _profile(self.profile)]
        levels = self.powers_db.entries if self.powers_db else [0] * len(self.delays.entries)
        pairs = zip(self.delays.entries, levels, strict=True)
        return [Tap(delay.real, 10 ** (level.real / 10)) for delay, level in pairs]

    @property
    def taps(self) -> list[tuple[float, float]]:
        scattered = [tap for tap in self._all_taps if not tap.is_fixed]
        total = sum(tap.power for tap in scattered)
        return [(tap.delay, tap.power / total) for tap in scattered]

    @property
    def is_selective(self) -> bool:
        return len({tap.delay for tap in self._all_taps}) > 1

    def _law(self, M: int, N: int) -> "GaussianLaw":
        """That of one subcarrier."""
        fixed, scattered = (
            sum(tap.power for tap in self._all_taps if tap.is_fixed == x) for x in (True, False)
        )
        return _law(M, N, fixed / scattered, self.correlation or "low")
