"""The normal approximation without fading, of Polyanskiy, Poor and Verdu (2010).

The error rate is Q((n C - k + ln(n) / 2) / sqrt(n V)) for n real symbols and k nats, where C and V
are the mean and the variance of one symbol's information density.
"""

import math

import numpy as np
from scipy import special

SQUARE_BITS = {"bpsk": 1, "qpsk": 2} | {f"{4**k}qam": 2 * k for k in range(2, 7)}


def _moments(snr: float, levels: int) -> tuple[float, float]:
    """C and V of a real symbol with so many equally spaced levels, or of a Gaussian one for 0."""
    if not levels:
        return math.log1p(snr) / 2, (1 - (1 + snr) ** -2) / 2
    noise, weights = special.roots_hermitenorm(120)
    points = (2 * np.arange(levels) + 1 - levels) * math.sqrt(3 * snr / (levels**2 - 1))
    gaps = np.subtract.outer(points, points)[..., None]
    density = math.log(levels) - special.logsumexp(-gaps * (gaps / 2 + noise), axis=1)
    mean = float(density.mean(axis=0) @ weights / weights.sum())
    return mean, float(np.square(density - mean).mean(axis=0) @ weights / weights.sum())


def error_rate(snr: float, nats: float, symbols: float, modulation: str | None) -> float:
    """For so many complex symbols. Those of BPSK are one real symbol, at twice the SNR."""
    n, snr = (symbols, 2 * snr) if modulation == "bpsk" else (2 * symbols, snr)
    C, V = _moments(snr, 2 ** max(SQUARE_BITS[modulation] // 2, 1) if modulation else 0)
    return float(special.ndtr((nats - n * C - math.log(n) / 2) / math.sqrt(n * V + 1e-300)))
