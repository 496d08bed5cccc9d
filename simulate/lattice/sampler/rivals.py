"""The aim at the worst lattice vectors, which takes a share of the frames and of the probes.

A code needs it where T times the rounds that share one channel is at most M + N - 1, or where the
lattice has vectors of low rank. Searches on singular channels find its worst vectors. A draw counts
only if its vector is among the few that its channel makes likeliest, so a weight needs only those.
Under Chase combining, l copies are one round with l times the antennas or the power.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance
from simulate.fading.front_end import gain_at
from simulate.fading.rivals import TILT_SHARES, TILTS, Rivals
from simulate.fading.signalling import as_real
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.sampler._rival_sum import rival_density
from simulate.lattice.sampler.blind_spots import BLIND, blind_share
from simulate.lattice.sampler.signalling import signalling_of
from simulate.lattice.sampler.steps import Steps
from simulate.lattice.sampler.worst_vectors import LatticeCode, worst_vectors

# The table ends at so many vectors, or where it holds this share of all their bounds.
_MOST_VECTORS, _COVERED = 16_384, 0.995
# Milder vectors are picked more often than they cause errors, since the bound is rough.
_FLATTENING = 0.8
_MOST_STAGES = 64  # of the search, where all of the errors would be missed
_RUN = 32  # as in the kernel
# A rival is likely by its share times exp(-_SLOPE d). Its own aim has 1/4, and some tilts less.
_SLOPE = 0.17


class RivalTable:
    """Picks a vector by its bound, and aims at it as `fading.rivals` does.

    A draw counts only if that vector is one of the few that its channel makes likeliest. So the
    density at any frame needs those few alone, however long the table is.
    """

    def __init__(self, code: LatticeCode, snr_db: float, rounds: int, stages: int) -> None:
        link = code.link
        assert link.law
        self._code = signalling_of(link)
        self._rounds, self._gain = rounds, gain_at(link, snr_db)
        vectors, bounds = worst_vectors(code, rounds, self._gain, stages)
        count = min(np.searchsorted(special.softmax(bounds).cumsum(), _COVERED) + 1, _MOST_VECTORS)
        self.vectors = np.ascontiguousarray(vectors[:count])
        log_chances = special.log_softmax(_FLATTENING * bounds[:count])
        self._chances = np.exp(log_chances)
        self._rivals = Rivals(self._code, link.law, rounds, self.vectors)
        norms = self._rivals.log_norms(self._gain)
        self.log_shares = np.ascontiguousarray((log_chances - norms).T + np.log(TILT_SHARES))
        self._steps = Steps(self._code, rounds, self._gain, self.vectors)
        forms = self._steps.forms
        # Single precision is enough to pick the likeliest, since any rule for that is unbiased.
        scores = np.full((-(-len(forms) // _RUN) * _RUN, forms.shape[1] + 1), 0, np.float32)
        scores[: len(forms)] = np.column_stack([-_SLOPE * forms, self.log_shares[:, 0]])
        scores[len(forms) :, -1] = -np.inf
        self._ranking = np.ascontiguousarray(
            scores.reshape(-1, _RUN, scores.shape[1]).swapaxes(1, 2)
        )

    def aim(self, rng: np.random.Generator, channel: Array, noise: Array) -> Array:
        """Change true frames in place, and give the place of the vector that each aims at.

        The noise of a probe has no channel uses, and is left to its kernel.
        """
        picks = rng.choice(len(self.vectors), len(channel), p=self._chances)
        signs = rng.choice((-1, 1), (len(channel), 1, 1, 1))
        shift = signs * self._rivals.take(picks).aim(channel, self._gain, rng)
        if noise.size:
            noise[:, : self._rounds] += as_real(shift)
        return picks

    def density(self, channel: Array, noise: Array, picked: Array) -> tuple[Array, Array]:
        """Over the true one. It also says whether each frame's `picked` vector counts."""
        steps = self._steps
        grams, matched = steps.grams(channel), steps.matched(channel, noise) if noise.size else None
        return rival_density(
            grams, matched, picked, self._ranking, steps.forms, self.vectors, self.log_shares, TILTS
        )


_table = lru_cache(maxsize=16)(RivalTable)


@lru_cache(maxsize=64)
def rival_table(
    code: LatticeCode, snr_db: float, rounds: int, rules: tuple[Acceptance, ...] = ()
) -> RivalTable | None:
    """For a round whose errors the aims at weak channels would miss, and otherwise None.

    Those are the errors of a receiver that answers whenever it can, or of any of these `rules`.
    """
    link, gain = code.link, gain_at(code.link, snr_db)
    blind = max(blind_share(link, snr_db, rounds, rule) for rule in (None, *rules))
    if blind > BLIND and not link.family.is_large:
        return _table(code, snr_db, rounds, 8 * math.ceil(_MOST_STAGES / 8 * blind))
    # The forecast is for a random lattice. One with structure may have far worse vectors.
    forecast = forecast_of(link, snr_db, rounds).errors(None).log_total
    if worst_vectors(code, rounds, gain, 1)[1].max(initial=-np.inf) > forecast:
        return _table(code, snr_db, rounds, 4)
    return None
