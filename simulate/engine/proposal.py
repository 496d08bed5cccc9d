"""The mixture that importance sampling draws frames from. docs/sampling.md explains it.

A component changes the first l rounds: it draws their channel from a window, and may make their
noise louder. The mixture depends on the link and the SNR alone, so that all decoders share the
frames, and every seed and resumed run draws from the same one.
"""

import threading
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.forecast import Acceptance, Forecast
from dmtkit.information import InformationLaw
from dmtkit.wishart import log_wishart_norm
from simulate._kernels import kernels
from simulate.engine.windows import TRIES, TRUE_CHANNEL, Window, ladder, shares, tilt_to
from simulate.parts.link import Link

COMPONENT = np.dtype(
    [("share", "f8"), ("rounds", "i8"), ("tilt", "i8")]
    + [(name, "f8") for name in ("variance", "centre", "width", "gain", "floor")]
)

# The share of true frames, which bounds every weight by its inverse.
PLAIN_SHARE = 0.1
# Of each round's frames, those aimed at outage itself; of the rest, those with true noise.
_OUTAGE_SHARE, _QUIET_SHARE = 0.1, 0.3
# Loud noise has this much of the extra energy that an error takes; the channel does the rest.
_LOUDNESS = 0.7
# Held while a mixture is built, or every thread would build it for its first batch.
building = threading.Lock()


class Component(NamedTuple):
    share: float
    rounds: int
    window: Window
    variance: float = 1.0  # of the noise, over its true value


class Proposal:
    """The tables of the kernel's `Mixture`."""

    def __init__(self, link: Link, law: InformationLaw, parts: Sequence[Component]) -> None:
        tilts = {part.window.strength: part.window.tilt for part in parts if part.window.tilt}
        self.law, self.tries = law, TRIES
        self.components = np.array(
            [
                (share, l, list(tilts).index(z) if tilt else -1, variance, *window)
                for share, l, (z, tilt, *window), variance in parts
            ],
            COMPONENT,
        )
        self.strengths = np.array(list(tilts), float)
        # For each tilt, the orthonormal rows and then their summed squares.
        self.polynomials = np.array([[*rows, np.square(rows).sum(0)] for rows, _ in tilts.values()])
        self.log_norms = np.array([log_norm for _, log_norm in tilts.values()])
        self.log_true_norm = log_wishart_norm(link.M, link.N)

    def apply(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        """Turn true channels and noise into draws from the mixture, and give their weights."""
        count, blocks = channel.shape[:2]
        picks = rng.random((count, 1 + self.tries * (2 * self.law.count * blocks + 1)))
        return kernels.Mixture(self).apply(picks, channel, noise)


def draw_channels(link: Link, count: int, rng: np.random.Generator) -> Array:
    """count x (1 or L) x N x M: one matrix for all rounds, or one for each."""
    blocks = list(link.combining.blocks(link))
    if len(blocks) != link.L or not set(blocks) <= set(range(link.L)):
        raise InputError(
            f"{link.combining.name} must give each of {link.L} rounds a block below {link.L}"
        )
    shape = (count, max(blocks) + 1, link.N, link.M)
    channel = np.asarray(link.fading.draw(rng, shape), complex)
    if channel.shape != shape or not np.isfinite(channel).all():
        found = (
            f"shape {channel.shape}" if channel.shape != shape else "entries that are not finite"
        )
        raise InputError(f"{link.fading.name} drew channels with {found}; the link needs {shape}")
    return np.ascontiguousarray(channel[:, blocks] if max(blocks) else channel)


def _round_components(forecast: Forecast, share: float) -> Iterator[Component]:
    """Aimed at the outage of one round, and at the errors of a receiver that answers in it."""
    l, windows = forecast.rounds, ladder(forecast)
    errors = forecast.errors(None if l == forecast.L else Acceptance())
    yield Component(share * _OUTAGE_SHARE, l, tilt_to(forecast, -forecast.step / 2))
    parts = shares(forecast, errors.log_probability) * share * (1 - _OUTAGE_SHARE)
    for step, (window, part) in enumerate(zip(windows, parts, strict=True)):
        excess = max(np.interp(step, forecast.steps, errors.sent) - forecast.half, 0)
        yield Component(part * _QUIET_SHARE, l, window)
        yield Component(
            part * (1 - _QUIET_SHARE), l, window, 1 + _LOUDNESS * excess / forecast.heard
        )


def frame_proposal(link: Link, snr_db: float) -> Proposal:
    with building:
        return _build(link, snr_db)


@lru_cache(maxsize=4)
def _build(link: Link, snr_db: float) -> Proposal:
    parts = [Component(PLAIN_SHARE, 0, TRUE_CHANNEL)]
    for l in range(1, link.L + 1):
        # Round L's errors are every decoder's, so it gets half the frames.
        share = 1 if link.L == 1 else 1 / 2 if l == link.L else 1 / 2 / (link.L - 1)
        parts += _round_components(link.forecast(snr_db, l), share * (1 - PLAIN_SHARE))
    return Proposal(link, link.forecast(snr_db, 1).law, parts)
