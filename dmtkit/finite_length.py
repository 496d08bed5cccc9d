"""The normal approximation for a finite block length on a quasi-static Rayleigh channel.

The error rate is E Q((C - R) / sqrt(V / n)), which is P(S < R) for S = C + sqrt(V / n) Z. Given the
eigenvalues, S is a sum of independent Gaussians, one for each. So its Laplace transform is a Hankel
determinant, as in `inversion`, and is inverted along the vertical line through its saddle point.
"""

import math
from typing import Any

import numpy as np
from scipy import optimize, special

from dmtkit import no_fading
from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.decibels import each_point
from dmtkit.inversion import mean_information
from dmtkit.wishart import ensemble, log_wishart_norm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_ALIASING = 20  # nats, by which the sum's other periods lie under the answer
_PANELS = (24, 2000)  # the least and the most


class _Transform:
    """E exp(-z S), where an eigenvalue with t = ln(1 + s lambda) has the dispersion 1 - e^(-2t)."""

    def __init__(self, M: int, N: int, s: float, n: float) -> None:
        self._M, self._N, self._s, self._n = M, N, s, n

    def _grid(self, c: float, frequency: float) -> tuple[Array, Array, Array, float]:
        M, N, s = self._M, self._N, self._s
        reach = math.log1p(s * (6 * (M + N) + 60))
        if c > 2 * (M + N):
            reach = min(reach, (4 * (M + N) + 60) / c + c / self._n)
        panels = int(np.clip(reach * (2 * (M + N) + 10 + c + frequency) / 8, *_PANELS))
        edges = reach / panels * np.r_[0, 2.0 ** np.arange(-8, 0), 1 : panels + 1]
        halves = np.diff(edges)[:, None] / 2
        t = (edges[:-1, None] + halves * (1 + _NODES)).ravel()
        eigenvalues, spreads = np.expm1(t) / s, -np.expm1(-2 * t) / (2 * self._n)
        logs = (
            np.log(halves * _WEIGHTS / s).ravel()
            + t
            + abs(M - N) * np.log(eigenvalues)
            - eigenvalues
        )
        rows, log_norm = ensemble(eigenvalues, logs - c * t + c * c * spreads, min(M, N))
        return t, spreads, rows, log_norm - log_wishart_norm(M, N)

    def log_at(self, c: float) -> float:
        return self._grid(c, 0)[-1]

    def ratios(self, c: float, y: Array) -> Array:
        """At c + iy, over the value at c."""
        t, spreads, rows, _ = self._grid(c, y.max())
        products = (rows[:, None] * rows).reshape(-1, len(t)).T
        waves = (
            np.exp(1j * x[:, None] * (2 * c * spreads - t) - x[:, None] ** 2 * spreads)
            for x in np.array_split(y, len(y) // 64 + 1)
        )
        grams = np.vstack([each.real @ products + 1j * (each.imag @ products) for each in waves])
        return np.linalg.det(grams.reshape(len(y), len(rows), len(rows)))


def _error_rate(M: int, N: int, s: float, x: float, n: float) -> float:
    transform = _Transform(M, N, s, n)

    def bound(log_c: float) -> float:
        """ln of Chernoff's bound, over c."""
        return transform.log_at(math.exp(log_c)) + math.exp(log_c) * x - log_c

    mean = mean_information(M, N, s)
    width = min(mean, math.sqrt(min(M, N))) + math.sqrt(min(2 * mean, M, N) / n)  # over S's own
    if x > mean + 40 * width:
        return 1.0
    saddle = optimize.minimize_scalar(
        bound, bounds=(-math.log(x), math.log((M * N + 1) / x + M + N))
    )
    c, log_bound = math.exp(saddle.x), saddle.fun + saddle.x
    step = 2 * math.pi * c / (_ALIASING + max(-log_bound, 0))
    # The law is smooth but at S = 0, so a smooth taper ends the sum.
    top = 12 * c + 50 / x + 12 * math.sqrt(max(M, N) / min(M, N)) * max(M, N) ** 0.5 / width
    y = np.arange(0, top, step)
    terms = (
        transform.ratios(c, y)
        * np.exp(1j * y * x)
        / (c + 1j * y)
        * special.erfc(12 * y / top - 8)
        / 2
    )
    return min(math.exp(log_bound) * step / math.pi * (terms.real.sum() - terms[0].real / 2), 1.0)


def normal_approximation(
    M: int,
    N: int,
    snr_db: Any,
    rate: Any,
    n: Any,
    *,
    fading: str = "rayleigh",
    modulation: str | None = None,
) -> Any:
    """About the least error rate of a code of `n` channel uses, on a quasi-static Rayleigh channel.

    It is E Q((C - R) / sqrt(V / n)), of Yang, Durisi, Koch and Polyanskiy (2014), with the capacity
    C and the dispersion V of each channel. It tends to outage as n grows. `M`, `N`, `snr_db` and
    `rate` are as in `outage_probability`, and `n` may be an array too.

    If `fading` is "awgn" it is Q((n C - n R + ln(n) / 2) / sqrt(n V)), on M = N parallel channels.
    The signals are then Gaussian, or those of a `modulation` from "bpsk" to "4096qam".

    Returns:
        A float, or an array for arrays.

    Example:
        >>> [f"{normal_approximation(M=2, N=2, snr_db=20, rate=4, n=n):.2e}" for n in (6, 10**6)]
        ['1.62e-04', '5.14e-05']
    """
    M, N = checks.antennas(M, N)
    fades = checks.one_of("fading", fading, ("rayleigh", "awgn")) == "rayleigh"
    if modulation is not None:
        checks.one_of("modulation", modulation, no_fading.SQUARE_BITS)
    if modulation if fades else M != N:
        raise checks.InputError('a modulation needs fading="awgn", and that needs M = N')

    def at(point: float, bits: Any, uses: Any) -> float:
        nats = checks.number("rate", bits, 1e-3, 1e4) * math.log(2)
        snr, uses = 10 ** (point / 10), checks.number("n", uses, 1, 1e12)
        if fades:
            return _error_rate(M, N, snr / M, nats, uses)
        return no_fading.error_rate(snr, uses * nats, uses * M, modulation)

    return each_point(at, snr_db, rate, n)
