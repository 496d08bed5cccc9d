"""Fading laws that are not Gaussian: each block is a function of white inputs of its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support import checks
from simulate.link import Fading
from simulate.link.exponents import outage_exponent
from simulate.link.part import Reader, built_in

if TYPE_CHECKING:
    from numpy.random import Generator

    from dmtkit._support.arrays import Array


@dataclass(frozen=True, kw_only=True)
class BlockLaw(Fading):
    def block_inputs(self, M: int, N: int) -> int:
        return M * N

    def draw(self, rng: "Generator", shape: tuple[int, int, int, int]) -> "Array":
        from dmtkit.fading import standard_channels

        frames, blocks, N, M = shape
        white = standard_channels(rng, (frames * blocks, self.block_inputs(M, N)))
        return self.block_matrices(white, M, N).reshape(shape)


@lru_cache(maxsize=16)
def _gamma_of_exponential(m: float) -> Any:
    """ln of the quantile of Gamma(m) / m, from ln of the same quantile of an exponential law."""
    import numpy as np
    from scipy import interpolate, special

    # Towards 0 the probability is (m x)^m / m!, so the curve ends as a straight line.
    logs = np.linspace(-25 * min(m, 27), 6, 6001)
    u = np.exp(logs)
    low, high = special.gammaincinv(m, -np.expm1(-u)), special.gammainccinv(m, np.exp(-u))
    spline = interpolate.CubicSpline(logs, np.log(np.where(u < 1, low, high) / m))
    return lambda x: spline(x.clip(logs[0], logs[-1])) + np.minimum(x - logs[0], 0) / m


def _with_powers(white: "Array", log_powers: Any, M: int, N: int) -> "Array":
    """Each entry keeps its input's phase. `log_powers` takes ln of the inputs' own powers."""
    import numpy as np

    logs = np.log(white.real**2 + white.imag**2 + 1e-300)
    return (white * np.exp((log_powers(logs) - logs) / 2)).reshape(-1, N, M)


@built_in
@dataclass(frozen=True, kw_only=True)
class Nakagami(BlockLaw):
    """Independent entries whose powers are Gamma(m) / m, with uniform phases. m = 1 is Rayleigh."""

    name = "nakagami"
    option_meanings: ClassVar[Mapping[str, str]] = {"m": "the shape: larger fades less"}
    readers: ClassVar[Mapping[str, Reader]] = {
        "m": lambda name, text: checks.number(name, text, 0.5, 100)
    }
    m: float = 2.0

    def block_matrices(self, white: "Array", M: int, N: int) -> "Array":
        return _with_powers(white, _gamma_of_exponential(self.m), M, N)

    def outage(self, link: Any, snr_db: float, rounds: int) -> float:
        """With one antenna at an end, one channel's energy is Gamma(m M N) / m."""
        from scipy import special

        if min(link.M, link.N) > 1 or link.perfect.grid.channel_count(rounds) > 1:
            return math.nan
        copies, parts = (rounds, 1) if link.repeats else (1, rounds)
        needed = math.expm1(min(link.rate_at(snr_db) * math.log(2) / parts, 700))
        energy = needed * link.M / (copies * 10 ** (snr_db / 10))
        return float(special.gammainc(self.m * link.M * link.N, self.m * energy))

    def exponent(self, link: Any, rounds: int) -> float:
        """m times Rayleigh's, where outage needs every entry of a channel to be small."""
        is_known = not link.r or min(link.M, link.N) == 1
        return self.m * outage_exponent(link, rounds) if is_known else math.nan


@built_in
@dataclass(frozen=True, kw_only=True)
class Lognormal(BlockLaw):
    """Independent entries whose powers in dB are Gaussian, with mean power 1 and uniform phases."""

    name = "lognormal"
    option_meanings: ClassVar[Mapping[str, str]] = {"sigma_db": "the standard deviation in dB"}
    readers: ClassVar[Mapping[str, Reader]] = {
        "sigma_db": lambda name, text: checks.number(name, text, 0, 20, above=True)
    }
    sigma_db: float = 6.0

    def block_matrices(self, white: "Array", M: int, N: int) -> "Array":
        import numpy as np
        from scipy import special

        sigma = self.sigma_db * math.log(10) / 10
        return _with_powers(
            white, lambda logs: -sigma * special.ndtri_exp(-np.exp(logs)) - sigma**2 / 2, M, N
        )

    def exponent(self, link: Any, rounds: int) -> float:
        """Small entries are rarer than any power of the SNR."""
        is_known = not link.r or min(link.M, link.N) == 1
        return (math.inf if outage_exponent(link, rounds) else 0) if is_known else math.nan


@built_in
@dataclass(frozen=True, kw_only=True)
class Keyhole(BlockLaw):
    """All paths pass one point: H = a b^T for two Rayleigh vectors, so it has rank 1."""

    name = "keyhole"

    def block_inputs(self, M: int, N: int) -> int:
        return M + N

    def block_matrices(self, white: "Array", M: int, N: int) -> "Array":
        return white[:, :N, None] * white[:, None, N:]

    def exponent(self, link: Any, rounds: int) -> float:
        """Its one mode is weak when the shorter of the two vectors is."""
        if link.repeats and link.scope == "short-term" and rounds > 1 and link.r:
            return math.nan  # the copies' modes differ
        return outage_exponent(link, rounds, M=1, N=min(link.M, link.N))
