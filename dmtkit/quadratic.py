"""The mutual information of a Gaussian channel with one antenna at either end.

It is ln(1 + s |H|^2), and |H|^2 is a sum of independent terms |mean + sqrt(power) g|^2, whose
Laplace transform is elementary.
"""

import math

import numpy as np
from scipy import optimize

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint
from dmtkit.inversion import Tail, inverted

_CERTAIN, _IMPOSSIBLE = Tail(0.0, 0.0, 0.0), Tail(-math.inf, math.nan, math.nan)


def _terms(law: GaussianLaw, copies: int) -> tuple[Array, Array]:
    """Each term's power, and its squared mean."""
    law = law if law.mean.shape[1] == 1 else law.transposed()
    powers, axes = law.receive_modes
    means = np.square(np.abs(adjoint(axes) @ law.mean[:, 0]))
    return np.tile(powers * law.transmit.real.item(), copies), np.tile(means, copies)


def vector_tail(law: GaussianLaw, s: float, x: float, copies: int) -> Tail:
    """For ln(1 + s |H|^2) < x, where H joins this many independent draws of the law."""
    powers, means = _terms(law, copies)
    goal = math.expm1(min(x, 600)) / s - means[powers == 0].sum()
    if goal <= 0:
        return _IMPOSSIBLE
    powers, means = powers[powers > 0], means[powers > 0]

    def log_transform(z: Array) -> Array:
        stretch = 1 + np.multiply.outer(z, powers)
        return -(np.log(stretch) + np.multiply.outer(z, means) / stretch).sum(axis=-1)

    def excess(log_c: float) -> float:
        stretch = 1 + math.exp(log_c) * powers
        return ((powers + means / stretch) / stretch).sum() + math.exp(-log_c) - goal

    # Chernoff's bound on the other tail.
    below = -np.geomspace(1e-6, 0.99, 60) / powers.max()
    if (log_transform(below) + below * goal).min() < -40:
        return _CERTAIN
    highest = (len(powers) + 2) / goal + math.sqrt((means / powers**2).sum() / goal)
    saddle = math.exp(optimize.brentq(excess, -math.log(2 * goal), math.log(4 * highest)))

    def transform(c: float, y: Array) -> tuple[float, Array, Array]:
        scale = float(log_transform(np.array(c)))
        return scale, np.exp(log_transform(c + 1j * y) - scale), np.zeros(len(y))

    tail = inverted(transform, saddle, goal, 1)
    density = tail.by_threshold / s
    return Tail(tail.log_probability, -density * math.expm1(x), density * math.exp(x))
