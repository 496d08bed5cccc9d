"""What the built-in fading laws share: H is Gaussian, so all of the toolkit works on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

import dmtkit
from dmtkit._support import checks
from simulate.link import Fading
from simulate.link.arrays import Recorded
from simulate.link.options import LinkOptions
from simulate.link.part import Reader

if TYPE_CHECKING:
    from numpy.random import Generator

    from dmtkit._support.arrays import Array
    from dmtkit.fading import GaussianLaw


def _no_text(name: str, _: str) -> None:
    raise checks.InputError(
        f"{name} is a matrix; give it in Python, as simulate.Rician({name}=...)"
    )


@lru_cache(maxsize=256)
def _law(name: str, options: tuple[tuple[str, Any], ...], M: int, N: int) -> "GaussianLaw":
    from dmtkit.fading import gaussian_law

    return gaussian_law(M, N, name, **dict(options))


@dataclass(frozen=True, kw_only=True)
class Gaussian(Fading):
    family: ClassVar[str]
    option_meanings: ClassVar[Mapping[str, str]] = {
        "k": "the power of the line of sight over that of the scattering, as a ratio",
        "tx": "the correlation of neighbouring transmit antennas",
        "rx": "the same for receive antennas",
        "mean": "the line of sight's matrix, from Python",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "k": checks.rician_factor,
        "tx": checks.correlation,
        "rx": checks.correlation,
        "mean": _no_text,
    }

    def __post_init__(self) -> None:
        for key, value in self._own_options():
            if key == "mean" or (
                key != "k" and getattr(value, "ndim", type(value) in (list, tuple))
            ):
                value = Recorded.of(key, value)
            elif not isinstance(value, Recorded):
                value = self.readers[key](key, value)
            # No correlation is the default, which a spec leaves out.
            object.__setattr__(self, key, value if value or key == "k" else None)

    def _own_options(self) -> tuple[tuple[str, Any], ...]:
        return tuple((key, x) for key, x in self.options.items() if key in Gaussian.readers)

    def _law(self, M: int, N: int) -> "GaussianLaw":
        return _law(self.family, self._own_options(), M, N)

    def gaussian(self, M: int, N: int) -> "GaussianLaw | None":
        return self._law(M, N) if type(self).draw is Gaussian.draw else None

    def check(self, link: LinkOptions) -> None:
        if self.family == "awgn" or any(isinstance(x, Recorded) for x in self.options.values()):
            self._law(link.M, link.N)

    def draw(self, rng: "Generator", shape: tuple[int, int, int, int]) -> "Array":
        from dmtkit.fading import standard_channels

        law = self._law(shape[3], shape[2])
        return standard_channels(rng, shape) if law.is_rayleigh else law.draw(rng, shape)

    def outage(self, link: LinkOptions, snr_db: float, rounds: int) -> float:
        from dmtkit.outage import Reception

        law = self.gaussian(link.M, link.N)
        if not law or (link.has_memory and law.fades and rounds > 1):
            return math.nan
        protocol = (link.scope, link.combining.name, link.blocks)
        reception = Reception.of(link.M, link.N, rounds, *protocol, law)
        if not reception.is_exact:
            return math.nan
        nats = link.blocks * link.rate_at(snr_db) * (math.log(2) / reception.repeats)
        return math.exp(reception.tail(snr_db, nats).log_probability)

    def exponent(self, link: LinkOptions, rounds: int) -> float:
        """Correlation and a line of sight shift the curve. A loss of rank changes its slope."""
        law = self.gaussian(link.M, link.N)
        if not law or not law.fades or (law.mean.any() and law.ranks != (link.M, link.N)):
            return math.nan
        protocol: dict[str, Any] = {"combining": link.combining.name, "blocks": link.blocks}
        curve = dmtkit.outage_exponent(*law.ranks, rounds, link.scope, **protocol)
        return curve(link.blocks * link.gain)
