"""A Gaussian law of H, tilted by exp(-t |H D|^2) so that it weakens the signal D.

The tilted law is Gaussian again. In the singular directions of D its entries are independent.
"""

import copy

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint


class Shrinking:
    """For signals of shape ... x M x columns. A strength t is a number, or one for each signal."""

    def __init__(self, law: GaussianLaw, signal: Array) -> None:
        if signal.shape[-1] > signal.shape[-2]:  # only D D^H matters
            signal = adjoint(np.asarray(np.linalg.qr(adjoint(signal), mode="r")))
        powers, self._axes = law.receive_modes
        self._law, self._spreads = law, np.sqrt(powers)[:, None]
        self._directions, values, turn = np.linalg.svd(law.mixing @ signal, full_matrices=False)
        # The spread and the mean of each entry of H D, in those directions.
        self._gains = self._spreads * values[..., None, :]
        self._means = None
        if law.mean.any():
            self._means = adjoint(self._axes) @ law.mean @ signal @ adjoint(turn)

    def take(self, places: Array) -> "Shrinking":
        """For the signals at these places."""
        some = copy.copy(self)
        some._directions, some._gains = self._directions[places], self._gains[places]
        some._means = None if self._means is None else self._means[places]
        return some

    def log_mean(self, strength: Array | float) -> Array:
        """ln E exp(-t |H D|^2), which is what the tilted density is divided by.

        An entry of H D with variance v and mean u adds -ln(1 + t v) - t |u|^2 / (1 + t v).
        """
        t = np.asarray(strength)[..., None, None]
        stretch = 1 + t * self._gains**2
        terms = np.log(stretch)
        if self._means is not None:
            terms += t * np.square(np.abs(self._means)) / stretch
        return -terms.sum(axis=(-2, -1))

    def channels(self, white: Array, strength: Array | float) -> Array:
        """Draws of the tilted law, from matrices of independent standard entries."""
        t = np.asarray(strength)[..., None, None]
        stretch = 1 + t * self._gains**2
        change = white @ self._directions * (stretch**-0.5 - 1)
        if self._means is not None:
            change -= t * self._gains * self._means / stretch
        white = white + change @ adjoint(self._directions)
        return self._law.mean + self._axes @ (self._spreads * white) @ self._law.mixing
