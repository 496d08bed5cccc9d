"""The distribution of mutual information, by inverting its Laplace transform.

With t = ln(1 + s lambda), the transform E[exp(-z sum t)] is a Hankel determinant. It is
inverted along a vertical line just right of the saddle point, by the trapezoid rule with the
step that makes the terms alternate, and Euler's averaging of the partial sums.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.wishart import Ensemble, ensemble, log_wishart_norm

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_EULER = np.array([math.comb(16, k) for k in range(17)]) / 2**16
_TERMS_AT_ONCE = 48
# Moving the line right by _SHIFT / x damps aliasing by exp(-2 _SHIFT), and costs
# exp(_SHIFT) in rounding error. At this value both are near 1e-11.
_SHIFT = 12.5


class Tail(NamedTuple):
    """ln P(information < x), and its derivatives in ln s and in x."""

    log_probability: float
    by_log_snr: float
    by_threshold: float


@dataclass(frozen=True)
class _Channel:
    M: int
    N: int
    s: float

    def reach(self, c: float) -> float:
        """The t past which the tilted weight, times any polynomial in use, is negligible."""
        largest = math.log1p(self.s * (6 * (self.M + self.N) + 100))
        t = np.geomspace(min(largest, 1 / (c + 1)) / 1e3, largest, 400)
        eigenvalues = np.expm1(t) / self.s
        envelope = (self.M + self.N - 2) * np.log(eigenvalues) - eigenvalues + (1 - c) * t
        last = np.flatnonzero(envelope > envelope.max() - 50 - 2 * min(self.M, self.N))[-1]
        return float(t[min(last + 1, len(t) - 1)])

    def tilted(self, c: float, frequency: float = 0) -> tuple[Array, Ensemble]:
        """A quadrature grid in t that resolves exp(-(c + i frequency) t), and its ensemble."""
        count, reach = min(self.M, self.N), self.reach(c)
        panels = count + 6 + int(reach * (4 * (self.M + self.N) + 40 + c + frequency) / 24)
        half = reach / panels / 2
        t = half * (2 * np.arange(panels)[:, None] + 1 + _NODES).ravel()
        eigenvalues = np.expm1(t) / self.s
        log_weights = np.log(np.tile(_WEIGHTS, panels) * half / self.s) + (1 - c) * t
        log_weights += abs(self.M - self.N) * np.log(eigenvalues) - eigenvalues
        return t, ensemble(eigenvalues, log_weights, count)

    def saddle(self, x: float, blocks: int) -> float:
        """The c that minimises transform(c)^blocks exp(c x) / c."""
        low, high = 1 / x, (blocks * self.M * self.N + 1) / x + self.M + self.N
        while high > 1.002 * low:
            c = math.sqrt(low * high)
            t, (polynomials, _) = self.tilted(c)
            mean = blocks * np.square(polynomials).sum(axis=0) @ t
            low, high = (c, high) if mean + 1 / c > x else (low, c)
        return high

    def transform(self, c: float, y: Array) -> tuple[float, Array, Array]:
        """ln transform(c); transform(c + iy) over it; and d ln transform(c + iy) / d ln s."""
        t, (polynomials, log_norm) = self.tilted(c, y.max())
        count, phases = len(polynomials), np.outer(y, t)
        waves = np.concatenate([np.cos(phases), -np.sin(phases)])
        waves = np.concatenate([waves, waves * (np.expm1(t) / self.s)])
        parts = np.stack([waves @ (row * polynomials).T for row in polynomials], axis=1)
        parts = parts.reshape(2, 2, len(y), count, count)
        gram, weighted = parts[:, 0] + 1j * parts[:, 1]
        mean_trace = np.trace(np.linalg.solve(gram, weighted), axis1=1, axis2=2)
        log_scale = log_norm - log_wishart_norm(self.M, self.N)
        return log_scale, np.linalg.det(gram), mean_trace - self.M * self.N


def mean_information(M: int, N: int, s: float) -> float:
    """E ln det(I + s H H^H). The eigenvalues' density is the sum of the squared polynomials."""
    t, (polynomials, _) = _Channel(M, N, s).tilted(0)
    return float(np.square(polynomials).sum(axis=0) @ t)


@lru_cache(maxsize=8192)
def information_tail(M: int, N: int, s: float, x: float, blocks: int) -> Tail:
    """For the sum of ln det(I + s H H^H) over `blocks` independent N x M channels, and x > 0."""
    channel = _Channel(M, N, s)
    if x > blocks * min(M, N) * channel.reach(0):
        return Tail(0.0, 0.0, 0.0)
    return inverted(channel.transform, channel.saddle(x, blocks), x, blocks)


def inverted(
    transform: Callable[[float, Array], tuple[float, Array, Array]],
    saddle: float,
    x: float,
    blocks: int,
) -> Tail:
    """For a sum of `blocks` independent terms, each with a transform as `_Channel` gives it."""
    c = saddle + _SHIFT / x
    terms = np.zeros((3, 0))
    for first in range(0, 500 * _TERMS_AT_ONCE, _TERMS_AT_ONCE):
        k = np.arange(first, first + _TERMS_AT_ONCE)
        z = c + 1j * np.pi * k / x
        log_scale, ratio, by_log_snr = transform(c, z.imag)
        term = np.where(k, (-1.0) ** k, 0.5) * ratio**blocks / z
        terms = np.hstack([terms, np.real([term, term * blocks * by_log_snr, term * z])])
        sums = np.cumsum(terms, axis=1)
        latest, earlier = sums[:, -17:] @ _EULER, sums[0, -26:-9] @ _EULER
        if abs(latest[0] - earlier) <= 1e-10 * latest[0] + 1e-15 * terms[0, 0]:
            log_probability = blocks * log_scale + c * x + math.log(latest[0] / x)
            return Tail(min(log_probability, 0.0), *map(float, latest[1:] / latest[0]))
    raise ArithmeticError("the exact outage of this channel did not converge")
