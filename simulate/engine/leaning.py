"""Frames that lean against the decoder, for codes so long that no single input makes them fail.

Each received vector has a few equally likely sides, such as the noise n and -n. On each the
detector loses some information, and a frame fails where the sum of its losses passes a threshold.
So the worse sides are picked more often, and the frame's weight makes up for that.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate._kernels.memory import kept_array
from simulate.engine._leaning import weigh_losses

_LONGEST_SHIFT, _HALVINGS = 6, 6  # of a frame's loss: in its standard deviations, and to find it
_SPREAD = 0.7  # of the logarithm of the parts' importance, beforehand
_LEAST_LOSS = 1e-3
# Under this steepness a few bits decide, and the loss of all says little about frames unlike
# those that were tried.
_SHARP = 8
_UNCOUNTABLE = 1e-5  # as a frame's chance to fail


class Losses(NamedTuple):
    sides: Array  # sides x frames x bits. Side 0 is the frame as it was drawn.
    parts: Array  # of the word, for the first of those bits, which alone count
    width: int  # the bits of a vector

    def by_part(self, sides: Array | None) -> Array:
        """Frames x parts, once the vectors have taken these sides."""
        each = self.sides[..., : len(self.parts)]
        losses = each[0] if sides is None else sides.repeat(self.width, axis=1).choose(each)
        members = self.parts[:, None] == np.arange(self.parts.max() + 1)
        return (losses @ members.astype(np.float32)).astype(float)


class Leaning(NamedTuple):
    """The law of a frame's sides gains about exp(tilt loss)."""

    deviations: Array  # frames x vectors x sides: of the loss, from the vector's mean
    tilts: Array
    needs: Array | None  # how often each frame should be sent, up to a factor, if that can be told

    def take(self, frames: Array) -> "Leaning":
        return Leaning(self.deviations[frames], self.tilts[frames], None)


def need(chances: Array) -> Array:
    """Neyman's sqrt(F) for a chance F to fail. It is less where no run could count the errors."""
    return chances / np.sqrt(chances + _UNCOUNTABLE)


def importance_of(
    losses: Array, failed: Array, emphasis: Array | float = 1, start: Array | float = 1
) -> Array:
    """Of each part to the decoder, by logistic regression. Beforehand all count about alike.

    Each frame counts as so many as its `emphasis`. The search begins at the importance `start`.
    """
    count = losses.shape[1]
    centre, steepness = _centre_and_steepness((losses * start).sum(axis=1), failed)
    prior = np.pad(np.eye(count), (0, 2)) / _SPREAD**2 + 1e-6 * np.eye(count + 2)
    b = np.append(np.full(count, np.log(start)), [steepness, 0])  # ln importance, slope, intercept
    for _ in range(12):  # Fisher's scoring
        each = (losses + _LEAST_LOSS / count) * np.exp(b[:count])
        total = each.sum(axis=1, keepdims=True)
        x = np.hstack([b[-2] * each / total, np.log(total / centre), np.ones_like(total)])
        chances = special.expit(x[:, count:] @ b[count:])
        curvature = (x.T * (emphasis * chances * (1 - chances))) @ x + prior
        step = np.linalg.solve(curvature, x.T @ (emphasis * (failed - chances)) - prior @ b)
        b += 0.7 * step / max(np.abs(step[:count]).max(), 1)
    importance = np.exp(b[:count])
    return importance / importance.mean()


def _centre_and_steepness(losses: Array, failed: Array) -> tuple[float, float]:
    """Their means under the likelihood, on a grid. One frame in 10,000 may fit no threshold."""
    logs = np.log(losses + _LEAST_LOSS)
    middle, spread = logs[failed].mean(), max(logs[failed].std(), 0.02)
    centres, slopes = middle + spread * np.linspace(-2, 6, 49), np.geomspace(0.5, 20, 25) / spread
    edges = middle + spread * np.sinh(np.linspace(-3, 3, 161))
    places = np.searchsorted(edges[1:-1], logs)
    counts = [np.bincount(places[x], minlength=160) for x in (failed, ~failed)]
    x = ((edges[1:] + edges[:-1]) / 2 - centres[:, None, None]) * slopes[:, None]
    fits = (
        np.log(special.expit(x) + 1e-4) @ counts[0] + np.log(special.expit(-x) + 1e-4) @ counts[1]
    )
    chances = special.softmax(fits)
    return float(np.exp(chances.sum(axis=1) @ centres)), float(chances.sum(axis=0) @ slopes)


class Threshold(NamedTuple):
    """A frame of loss x fails with the chance F(x) = 1 / (1 + (centre / x)^steepness).

    x is the sum of its parts' losses, each times its importance.
    """

    importance: Array
    centre: float
    steepness: float

    @classmethod
    def fitted(cls, losses: Array, failed: Array, importance: Array | None = None) -> "Threshold":
        if importance is None:
            importance = importance_of(losses, failed)
        return cls(importance, *_centre_and_steepness(losses @ importance, failed))

    @property
    def is_sharp(self) -> bool:
        return self.steepness >= _SHARP

    def chance(self, loss: Array) -> Array:
        return special.expit(self.steepness * np.log((loss + _LEAST_LOSS) / self.centre))

    def leaning(self, losses: Losses) -> Leaning:
        """The least variance comes from sending frames as often as the true law times sqrt(F).

        Over its sides a frame's loss x is about Gaussian. That law times sqrt(F) peaks where
        x - mean = t variance, with t = (ln F)'(x) / 2, and its sum is about
        sqrt(F(x)) exp(-t^2 variance / 2).
        """
        sides, frames, _ = losses.sides.shape
        deviations = kept_array((frames, len(losses.parts) // losses.width, sides), np.float32)
        importance = self.importance[losses.parts].astype(np.float32)
        means, variance, room = weigh_losses(losses.sides, importance, deviations)
        variance += 1e-300
        step = np.minimum(room, _LONGEST_SHIFT * np.sqrt(variance))
        shift = step = step / 2
        for _ in range(_HALVINGS):
            x, step = means + shift, step / 2
            rises = self.steepness * (1 - self.chance(x)) * variance > 2 * x * shift
            shift = shift + np.where(rises, step, -step)
        tilts, chances = shift / variance, self.chance(means + shift)
        needs = need(chances) * np.exp(-tilts * shift / 2)
        return Leaning(deviations, tilts, needs if self.is_sharp else None)
