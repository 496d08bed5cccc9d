"""The mixture that the frames of a QAM link are drawn from.

They aim at a rival, at a column of H that lies near the span of the others, or at a channel whose
information is near the rate. A frame counts only if its rival turns out to be the closest, or its
column the weakest, so a weight needs no sum over all codewords.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw
from simulate.fading.front_end import gain_at
from simulate.fading.mixtures import PLAIN_SHARE, Mixture, building, round_shares
from simulate.link import Link, Rule
from simulate.qam.alphabets import PointSet
from simulate.qam.diversity import is_like_exact, search_of
from simulate.qam.layout import Layout, View, layout_of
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

Aim = Pairs | WeakColumn | WeakChannel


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
    layout: Layout, law: GaussianLaw, gain: float, l: int, is_inverted: bool, older_ties: bool
) -> list[tuple[float, Steps]]:
    """With their shares: to codewords, and to the points of the lattice that a filter may find."""
    if isinstance(layout.alphabet, PointSet):
        return [(_CODEWORD_SHARE, PointSteps(layout.alphabet))]
    ridges = {None: _CODEWORD_SHARE, layout.prior: _NEAR_POINT_SHARE}
    if is_inverted:
        ridges[layout.prior * _FAINT] = _FAR_POINT_SHARE
    laws = [
        (x, PatternLaw(census(layout, law, l, ridge, older_ties), gain))
        for ridge, x in ridges.items()
    ]
    return [
        (sum(x for x, _ in patterns), GridSteps(layout.modulation.levels, inside, patterns))
        for inside, patterns in ((True, laws[:1]), (False, laws[1:]))
    ]


def _ties_alike_everywhere(link: Link) -> bool:
    """These links' tied rivals had one order on every processor tried, so they keep it."""
    layout = layout_of(link)
    is_white = link.law and link.law.is_rayleigh and not layout.drift.rho
    return layout.basis.shape[2] == 1 or bool(is_white and layout.is_orthogonal(link.L))


class QamProposal:
    def __init__(self, link: Link, snr_db: float, older_ties: bool) -> None:
        layout, law, gain = layout_of(link), link.law, gain_at(link, snr_db)
        assert law
        older_ties = older_ties or _ties_alike_everywhere(link)
        pairs: list[tuple[float, Aim]] = []
        columns: list[tuple[float, Aim]] = []
        for l, share in enumerate(round_shares(link.L), 1):
            is_inverted = layout.is_solvable(l) and not layout.is_orthogonal(l)
            for view in (views := _column_views(link, l) if is_inverted else []):
                # Without a space-time code, linear detectors are the usual choice.
                part = _COLUMN_SHARE * (2 if layout.basis.shape[2] == 1 else 1) / len(views)
                columns.append((share * part, WeakColumn(layout, law, gain, l, view)))
            for part, steps in _step_laws(layout, law, gain, l, is_inverted, older_ties):
                pairs.append((share * part, Pairs(layout, law, gain, l, steps)))
        # Only a code that spreads over columns has rivals too many and too varied for a table.
        is_dense = law.fades and layout.basis.shape[2] > 1 and not layout.is_orthogonal(link.L)
        self._weak = WeakChannel(link, snr_db, round_shares(link.L)) if is_dense else None
        aims = pairs + columns + ([(_CHANNEL_SHARE, self._weak)] if self._weak else [])
        scale = (1 - PLAIN_SHARE) / sum(share for share, _ in aims)
        self._mixture = Mixture[Aim]([*((scale * x, aim) for x, aim in aims), (PLAIN_SHARE, None)])

    def apply(self, rng: np.random.Generator, draws: Draws, rivals: Callable[..., Array]) -> Array:
        """Change true frames into draws from the mixture, and give their weights.

        `rivals` gives the closest ones of the frames as they then are, `with_noise` or without.
        """
        picks = dict(self._mixture.picks(len(draws.sent), rng))
        meant = {aim: aim.change(draws, frames, rng) for aim, frames in picks.items()}
        if self._weak:
            nearest = rivals(with_noise=False)[:, :, 0]
            self._weak.move_noise(draws, picks.get(self._weak, np.arange(0)), nearest, rng)
        closest, counts = rivals(with_noise=True), np.ones(len(draws.sent))

        def ratio(aim: Aim) -> Array:
            """A frame counts only if what it was aimed at is what the density is taken for."""
            if isinstance(aim, WeakChannel):
                return aim.density(draws, nearest)
            if isinstance(aim, WeakColumn):
                found = aim.weakest(draws)
            else:
                found = closest[:, aim.rounds - 1, 0 if aim.inside else 1]
            if (wanted := meant.get(aim)) is not None:
                hits = found[picks[aim]] == wanted
                counts[picks[aim]] = hits if hits.ndim == 1 else hits.all(1) & wanted.any(1)
            return aim.density(draws, found)

        density = self._mixture.density(ratio)
        return counts / density


def qam_proposal(link: Link, snr_db: float, older_ties: bool = False) -> QamProposal:
    with building:
        return _build(link, snr_db, older_ties)


_build = lru_cache(maxsize=8)(QamProposal)
