"""The mixture that importance sampling draws frames from. docs/sampling.md explains it.

A component changes the first l rounds: it draws their channel from a window, and may make their
noise louder. The mixture depends on the link and the SNR alone, so that all decoders share the
frames, and every seed and resumed run draws from the same one.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance, Forecast
from dmtkit.information import InformationLaw
from dmtkit.wishart import log_wishart_norm
from simulate.engine.mixtures import PLAIN_SHARE, QUIET_SHARE, building, round_shares
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.model import is_modelled
from simulate.lattice.sampler._tilt import Mixture
from simulate.lattice.sampler.resampling import Resampler, frame_goals
from simulate.lattice.sampler.windows import (
    LOUDNESS,
    OUTAGE_SHARE,
    TRIES,
    TRUE_CHANNEL,
    Window,
    ladder,
    shares,
    tilt_to,
)
from simulate.link import Link
from simulate.link.link import BLOCK_REDUCTIONS

COMPONENT = np.dtype(
    [("share", "f8"), ("rounds", "i8"), ("tilt", "i8")]
    + [(name, "f8") for name in ("variance", "centre", "width", "gain", "floor")]
)

# On a large link, louder noise than this lengthens the searches and gains no precision.
_LARGE_LOUDNESS = 0.4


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
        return Mixture(self).apply(picks, channel, noise)


def _round_components(forecast: Forecast, share: float, loudness: float) -> Iterator[Component]:
    """Aimed at the outage of one round, and at the errors of a receiver that answers in it."""
    l, windows = forecast.rounds, ladder(forecast)
    errors = forecast.errors(None if l == forecast.L else Acceptance())
    yield Component(share * OUTAGE_SHARE, l, tilt_to(forecast, -forecast.step / 2))
    parts = shares(forecast, errors.log_probability) * share * (1 - OUTAGE_SHARE)
    for step, (window, part) in enumerate(zip(windows, parts, strict=True)):
        excess = max(np.interp(step, forecast.steps, errors.sent) - forecast.half, 0)
        yield Component(part * QUIET_SHARE, l, window)
        yield Component(part * (1 - QUIET_SHARE), l, window, 1 + loudness * excess / forecast.heard)


def frame_proposal(link: Link, snr_db: float) -> Proposal | Resampler:
    with building:
        return _build(link, snr_db)


@lru_cache(maxsize=4)
def _build(link: Link, snr_db: float) -> Proposal | Resampler:
    rounds = [
        (forecast_of(link, snr_db, l), share * (1 - PLAIN_SHARE))
        for l, share in enumerate(round_shares(link.L), 1)
    ]
    if not is_modelled(link):
        return Resampler(
            link, snr_db, [x for forecast, share in rounds for x in frame_goals(share, forecast)]
        )
    # Large links with the other reductions keep the frames that their stored results began with.
    loudness = (
        _LARGE_LOUDNESS if link.family.is_large and link.reduction in BLOCK_REDUCTIONS else LOUDNESS
    )
    parts = [part for aimed in rounds for part in _round_components(*aimed, loudness)]
    return Proposal(link, rounds[0][0].law, [Component(PLAIN_SHARE, 0, TRUE_CHANNEL), *parts])
