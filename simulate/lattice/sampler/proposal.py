"""The mixture that importance sampling draws frames from. docs/reference/sampling.md explains it.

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
from simulate.fading.mixtures import PLAIN_SHARE, QUIET_SHARE, building, round_shares
from simulate.lattice.combined import one_round
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.model import is_modelled
from simulate.lattice.sampler._tilt import Mixture
from simulate.lattice.sampler.chase import ChaseSampler
from simulate.lattice.sampler.mixing import RIVAL_SHARE, Sampler, with_rivals
from simulate.lattice.sampler.neighbours import Neighbours
from simulate.lattice.sampler.resampling import Resampler, frame_goals
from simulate.lattice.sampler.rivals import RivalTable, rival_table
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
from simulate.lattice.sampler.worst_vectors import LatticeCode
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


class Proposal(Sampler):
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
        """The kernel weighs each frame as it draws it."""
        count, blocks = channel.shape[:2]
        picks = rng.random((count, 1 + self.tries * (2 * self.law.count * blocks + 1)))
        return Mixture(self).apply(picks, channel, noise)

    def draw(self, rng: np.random.Generator, channel: Array, noise: Array) -> float:
        self.apply(rng, channel, noise)
        return 1

    def density(self, channel: Array, noise: Array) -> Array:
        no_picks = np.zeros((len(channel), 1))
        weight = Mixture(self).apply(no_picks, channel, noise, draws=False)
        return 1 / np.maximum(weight, 1e-300)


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


def _weak_channels(link: Link, snr_db: float, neighbours: Neighbours | None) -> Sampler:
    rounds = [
        (forecast_of(link, snr_db, l), share * (1 - PLAIN_SHARE))
        for l, share in enumerate(round_shares(link.L), 1)
    ]
    if not is_modelled(link):
        goals = [goal for forecast, share in rounds for goal in frame_goals(share, forecast)]
        return Resampler(link, snr_db, goals, neighbours)
    # Large links with the other reductions keep the frames that their stored results began with.
    loudness = (
        _LARGE_LOUDNESS if link.family.is_large and link.reduction in BLOCK_REDUCTIONS else LOUDNESS
    )
    parts = [part for aimed in rounds for part in _round_components(*aimed, loudness)]
    return Proposal(link, rounds[0][0].law, [Component(PLAIN_SHARE, 0, TRUE_CHANNEL), *parts])


class FrameProposal(NamedTuple):
    base: Sampler
    tables: list[tuple[float, RivalTable]]

    def apply(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        # The base has true frames of its own, so these only make up for the tables.
        plain = PLAIN_SHARE / (1 - PLAIN_SHARE) * sum(share for share, _ in self.tables)
        return with_rivals(self.base, self.tables, plain, rng, channel, noise)[0]


def frame_proposal(code: LatticeCode, snr_db: float, *, with_tables: bool) -> FrameProposal:
    with building:
        return _build(code, snr_db, with_tables)


@lru_cache(maxsize=8)
def _build(code: LatticeCode, snr_db: float, with_tables: bool) -> FrameProposal:
    link, shares = code.link, list(enumerate(round_shares(code.link.L), 1))
    tables = [rival_table(code, snr_db, l) if with_tables else None for l, _ in shares]
    base: Sampler
    if link.repeats:
        parts = [(x, l, _weak_channels(*one_round(link, snr_db, l), None)) for l, x in shares]
        base = ChaseSampler(link, parts)
    elif is_modelled(link) or tables[-1]:  # round L's table does what neighbours would
        base = _weak_channels(link, snr_db, None)
    else:
        base = _weak_channels(
            link, snr_db, Neighbours(link, snr_db, code.matrix("generator"), code.older_ties)
        )
    aimed = zip(round_shares(link.L), tables, strict=True)
    return FrameProposal(base, [(RIVAL_SHARE * share, table) for share, table in aimed if table])
