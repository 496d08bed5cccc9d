"""What the built-in fading laws share: H is Gaussian, so all of the toolkit works on them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support import checks
from simulate.link import Fading, Link
from simulate.link.arrays import Recorded
from simulate.link.exponents import outage_exponent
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


def _even_equivalent(
    link: Link, law: "GaussianLaw", snr_db: float, rounds: int
) -> tuple[float, float] | None:
    """The SNR and the rate at which equal rounds of power 1 have the same outage, if any do."""
    shares = link.grid.shares[:rounds]
    powers = link.grid.powers[:rounds]
    rate = link.rate_at(snr_db)
    is_steady = link.scope == "long-term" or not law.fades
    if len(set(powers)) == 1 and (is_steady or set(shares) == {1}):
        return snr_db + 10 * math.log10(powers[0]), rate * (rounds / sum(shares))
    if is_steady and link.repeats:
        return snr_db + 10 * math.log10(sum(powers) / rounds), rate
    if not (is_steady and link.blocks == min(link.M, link.N) == 1):
        return None
    from scipy import optimize

    def excess(bits: float) -> float:
        """On the one mode, if that carries these bits at power 1."""
        each = (math.log2(1 + p * math.expm1(bits * math.log(2))) for p in powers)
        return sum(share * x for share, x in zip(shares, each, strict=True)) - rate

    return snr_db, rounds * optimize.brentq(excess, 0, rate + 11, xtol=1e-300)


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
        return self._law(shape[3], shape[2]).draw(rng, shape)

    def outage(self, link: Any, snr_db: float, rounds: int) -> float:
        from dmtkit.outage import Reception

        law = self.gaussian(link.M, link.N)
        if not law or (link.has_memory and law.fades and rounds > 1):
            return math.nan
        protocol = (link.scope, link.combining.name, link.blocks)
        reception = Reception.of(link.M, link.N, rounds, *protocol, law)
        if not reception.is_exact:
            return math.nan
        even = _even_equivalent(link, law, snr_db, rounds)
        if not even:
            return math.nan
        nats = link.blocks * even[1] * (math.log(2) / reception.repeats)
        return math.exp(reception.tail(even[0], nats).log_probability)

    def exponent(self, link: Any, rounds: int) -> float:
        """Correlation and a line of sight shift the curve. A loss of rank changes its slope."""
        law = self.gaussian(link.M, link.N)
        if not law or not law.fades or (law.mean.any() and law.ranks != (link.M, link.N)):
            return math.nan
        return outage_exponent(link, rounds, M=law.ranks[0], N=law.ranks[1])
