"""Noise that leans against the decoder, for codes so long that no single input makes them fail.

The noise of each received vector is as likely to be n as -n. Under either the detector loses some
information, and a frame fails where the sum of its losses passes a threshold. So the worse sign is
picked more often, and the frame's weight makes up for that.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate._kernels.memory import kept_array

_LONGEST_SHIFT = 6  # of a frame's loss, in its standard deviations
_SPREAD = 0.7  # of the parts' importance, beforehand


class Losses(NamedTuple):
    """Of some frames. With the noise's signs s, a part's loss is its mean + s . its halves."""

    means: Array  # frames x parts
    halves: Array  # frames x vectors
    parts: Array  # of each vector, in rising order

    def under(self, signs: Array) -> Array:
        each = self.halves * signs[:, : len(self.parts)]
        return self.means + each @ (self.parts[:, None] == np.arange(self.means.shape[1]))


def _importance(losses: Array, failed: Array, centre: float, width: float) -> Array:
    """Of each part to the decoder, by logistic regression. Beforehand all count about alike."""
    x = np.column_stack([losses - losses.mean(axis=0), np.ones(len(losses))])
    slope, count = 1.7 / width, losses.shape[1]
    b = np.append(np.full(count, slope), slope * (losses.sum(axis=1).mean() - centre))
    prior = np.pad(np.eye(count) - 1 / count, (0, 1)) / (_SPREAD * slope) ** 2
    for _ in range(8):  # Newton's method
        chances = special.expit(x @ b)
        curvature = (x.T * (chances * (1 - chances))) @ x + prior + 1e-6 * np.eye(count + 1)
        b += 0.7 * np.linalg.solve(curvature, x.T @ (failed - chances) - prior @ b)
    return (b[:-1] / b[:-1].mean()).clip(0.25, 4) if b[:-1].mean() > 0 else np.ones(count)


def _centre_and_width(losses: Array, failed: Array) -> tuple[float, float]:
    """Their means under the likelihood, on a grid. One frame in 10,000 may fit no threshold."""
    scale = losses[failed].mean() + 1e-9
    centres, widths = scale * np.linspace(0.8, 1.5, 36), scale * np.geomspace(0.004, 1, 18)
    edges = scale * np.linspace(0, 2, 201)
    places = np.searchsorted(edges[1:-1], losses)
    counts = [np.bincount(places[x], minlength=200) for x in (failed, ~failed)]
    used = counts[0] + counts[1] > 0
    counts = [each[used] for each in counts]
    x = ((edges[1:] + edges[:-1])[used] / 2 - centres[:, None, None]) / widths[:, None]
    logs = np.log(special.ndtr(x) + 1e-4) @ counts[0] + np.log(special.ndtr(-x) + 1e-4) @ counts[1]
    chances = special.softmax(logs)
    return float(chances.sum(axis=1) @ centres), float(chances.sum(axis=0) @ widths)


class Threshold(NamedTuple):
    """A frame fails with the chance Phi((importance . its parts' losses - centre) / width)."""

    importance: Array
    centre: float
    width: float

    @classmethod
    def fitted(cls, losses: Array, failed: Array) -> "Threshold":
        importance = _importance(losses, failed, *_centre_and_width(losses.sum(axis=1), failed))
        return cls(importance, *_centre_and_width(losses @ importance, failed))

    def tilts(self, losses: Losses) -> tuple[Array, Array]:
        """The halves by their importance, and each frame's t for the factor exp(t loss) on the law.

        For Gaussian losses, t = (centre - mean) / (variance + 2 width^2) leaves the least variance.
        """
        halves = kept_array(losses.halves.shape, float)
        np.multiply(losses.halves, self.importance[losses.parts], out=halves)
        variance, gap = np.vecdot(halves, halves), self.centre - losses.means @ self.importance
        tilts = np.maximum(gap, 0) / (variance + 2 * self.width**2)
        return halves, np.minimum(tilts, _LONGEST_SHIFT / np.sqrt(variance + 1e-300))
