"""The mixture that the frames of a QAM link are drawn from.

docs/reference/sampling.md explains it.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.engine.mixtures import PLAIN_SHARE, building, round_shares
from simulate.fading.draws import gain_at
from simulate.link import Link, Rule
from simulate.qam.alphabets import PointSet
from simulate.qam.codes.space_time import layout_of
from simulate.qam.diversity import is_like_exact, search_of
from simulate.qam.layout import Layout, View
from simulate.qam.patterns import PatternLaw, census
from simulate.qam.sampler.draws import Draws
from simulate.qam.sampler.pairs import Pairs, Steps
from simulate.qam.sampler.steps import GridSteps, PointSteps
from simulate.qam.sampler.weak_channel import WeakChannel
from simulate.qam.sampler.weak_column import WeakColumn

# The shares of each kind of aim, among those that suit the link.
_CODEWORD_SHARE = 4.0  # a competing codeword
_NEAR_POINT_SHARE = 1.2  # a point of the symbols' lattice that MMSE may find
_FAR_POINT_SHARE = 0.3  # one that only zero forcing may find
_COLUMN_SHARE = 2.0  # a nearly singular channel
_CHANNEL_SHARE = 4.0  # a channel near outage
# The weight that the search for a lattice rival gives to its length, over that of MMSE.
_FAINT = 1e-6


def _column_views(link: Link, l: int) -> list[View]:
    """The views of round l in which a channel's column can be made weak."""
    if not link.law or link.law.ranks != (link.M, link.N) or link.M == 1:
        return []
    rows = link.N * (2 if layout_of(link).is_real_column else 1)
    return [view for view in layout_of(link).views(l) if len(view.blocks) * rows >= link.M]


def is_aimed_at(link: Link, l: int, rule: Rule) -> bool:
    """Whether some aim makes the errors of this rule in round l common."""
    layout = layout_of(link)
    reduces = link.reduction != "none" if rule.search == "DFE" else rule.reduces
    if (
        rule.search in ("SKIP", "OWN")
        or is_like_exact(layout, l, search_of(layout, rule), reduces)
        or link.M == 1
    ):
        return True
    views = layout.views(l)
    whole = sum(len(view.columns) for view in views) == layout.basis.shape[2]
    inverts_channel = whole and (layout.is_full or layout.is_real_column)
    return inverts_channel and (
        _column_views(link, l) == views or not (link.law and link.law.fades)
    )


def _step_laws(
    layout: Layout, law: GaussianLaw, gain: float, l: int, is_inverted: bool
) -> list[tuple[float, Steps]]:
    """With their shares: to codewords, and to the points of the lattice that a filter may find."""
    if isinstance(layout.alphabet, PointSet):
        return [(_CODEWORD_SHARE, PointSteps(layout.alphabet))]
    ridges = {None: _CODEWORD_SHARE, layout.prior: _NEAR_POINT_SHARE}
    if is_inverted:
        ridges[layout.prior * _FAINT] = _FAR_POINT_SHARE
    laws = [(x, PatternLaw(census(layout, law, l, ridge), gain)) for ridge, x in ridges.items()]
    return [
        (sum(x for x, _ in patterns), GridSteps(layout.modulation.levels, inside, patterns))
        for inside, patterns in ((True, laws[:1]), (False, laws[1:]))
    ]


class QamProposal:
    def __init__(self, link: Link, snr_db: float) -> None:
        layout, law, gain = layout_of(link), link.law, gain_at(link, snr_db)
        assert law
        self._pairs: list[tuple[float, Pairs]] = []
        self._columns: list[tuple[float, WeakColumn]] = []
        for l, share in enumerate(round_shares(link.L), 1):
            is_inverted = layout.is_solvable(l) and not layout.is_orthogonal(l)
            for view in (views := _column_views(link, l) if is_inverted else []):
                # Without a space-time code, linear detectors are the usual choice.
                part = _COLUMN_SHARE * (2 if layout.basis.shape[2] == 1 else 1) / len(views)
                self._columns.append((share * part, WeakColumn(layout, law, gain, l, view)))
            for part, steps in _step_laws(layout, law, gain, l, is_inverted):
                self._pairs.append((share * part, Pairs(layout, law, gain, l, steps)))
        # Only a code that spreads over columns has rivals too many and too varied for a table.
        is_dense = law.fades and layout.basis.shape[2] > 1 and not layout.is_orthogonal(link.L)
        self._channels: list[tuple[float, WeakChannel]] = []
        if is_dense:
            weak = WeakChannel(link, snr_db, round_shares(link.L))
            self._channels.append((_CHANNEL_SHARE, weak))
        shares = np.array([x for x, _ in (*self._pairs, *self._columns, *self._channels)])
        self._shares = np.append((1 - PLAIN_SHARE) * shares / shares.sum(), PLAIN_SHARE)

    def apply(self, rng: np.random.Generator, draws: Draws, rivals: Callable[..., Array]) -> Array:
        """Change true frames into draws from the mixture, and give their weights.

        `rivals` gives the closest ones of the frames as they then are, `with_noise` or without.
        """
        aims: list[Any] = [aim for _, aim in (*self._pairs, *self._columns, *self._channels)]
        picks = rng.choice(len(self._shares), len(draws.sent), p=self._shares)
        groups = [np.flatnonzero(picks == k) for k in range(len(aims))]
        meant = [
            aim.change(draws, frames, rng) if len(frames) else None
            for aim, frames in zip(aims, groups, strict=True)
        ]
        for _, weak in self._channels:
            nearest = rivals(with_noise=False)[:, :, 0]
            weak.move_noise(draws, groups[-1], nearest, rng)
        closest, density, counts = (
            rivals(with_noise=True),
            np.full(len(picks), PLAIN_SHARE),
            np.ones(len(picks)),
        )
        for aim, share, frames, wanted in zip(aims, self._shares, groups, meant, strict=False):
            if isinstance(aim, Pairs):
                found = closest[:, aim.rounds - 1, 0 if aim.inside else 1]
                density += share * aim.density(draws, found)
                if wanted is not None:
                    counts[frames] = (found[frames] == wanted).all(axis=1) & wanted.any(axis=1)
            elif isinstance(aim, WeakColumn):
                found = aim.weakest(draws)
                density += share * aim.density(draws, found)
                counts[frames] = found[frames] == wanted
            else:
                density += share * aim.density(draws, nearest)
        return counts / density


def qam_proposal(link: Link, snr_db: float) -> QamProposal:
    with building:
        return _build(link, snr_db)


_build = lru_cache(maxsize=8)(QamProposal)
