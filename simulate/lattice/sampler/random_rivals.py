"""Rivals for a large lattice, whose worst vectors are far too many for a table.

Each probe draws a rival c of its own, aims the channel and the noise at it, and counts only if the
decoder takes c for what was sent. Over the draws that adds up the errors of all rivals.

Klein's sampler draws a pool of them for each batch, which so counts as one draw in the standard
error. Random vectors are seldom very singular, so errors far above outage are only allowed for.
"""

import math

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate.fading.front_end import gain_at
from simulate.fading.rivals import TILT_SHARES, TILTS, Rivals
from simulate.lattice.sampler._klein import klein
from simulate.lattice.sampler.signalling import signalling_of
from simulate.lattice.sampler.worst_vectors import LatticeCode, keys_of, log_bounds, worst_vectors
from simulate.lattice.searches.search import lll

_STAGES, _LISTED = 4, 500
_CANDIDATES = 600  # for each probe
# A rival that is only as close as its bound expects mostly loses to another, so channels aim lower.
_DEEPER = 1.4
# The s of the candidates' law exp(-|c|^2 / s). The bound of a channel that tells nothing has 4, and
# one that does favours shorter vectors.
_WIDTHS, _PILOT_DRAWS = (1, 1.3, 1.7, 2.2, 3, 4), 10_000


class RandomRivals:
    """Draws them in proportion to their bounds, by resampling from Klein's sampler.

    That would seldom meet the few worst vectors, where those stand out. So those that a
    search finds are listed, and drawn from the list alone.
    """

    def __init__(self, code: LatticeCode, snr_db: float) -> None:
        self._link, self._gain = code.link, gain_at(code.link, snr_db)
        self._basis = lll(code.matrix("generator"))
        self._factor = np.ascontiguousarray(np.linalg.qr(self._basis.T, mode="r"))
        self._code, rng = code, np.random.default_rng(0)
        vectors, bounds = worst_vectors(code, code.link.L, self._gain, _STAGES)
        self._listed, self._listed_bounds = vectors[:_LISTED], bounds[:_LISTED]
        self._listed_keys = np.append(0, keys_of(code, self._listed))
        ratios = [self._candidates(_PILOT_DRAWS, width, rng)[2] for width in _WIDTHS]
        # The largest ratios are rare, so a pilot can judge only the bulk, by the square roots. The
        # width that fits the bulk gives long vectors huge weights, and the next one does not.
        bulk = int(np.argmax([special.logsumexp(logs / 2) for logs in ratios]))
        self._width = _WIDTHS[min(bulk + 1, len(_WIDTHS) - 1)]

    def _candidates(
        self, count: int, width: float, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Vectors, ln of their bounds, and ln of each bound over the vector's probability."""
        z, log_chances = klein(self._factor, width, count, int(rng.integers(2**63)))
        vectors = z @ self._basis
        bounds = log_bounds(self._link, self._link.L, self._gain, vectors)
        is_listed = np.isin(keys_of(self._code, vectors), self._listed_keys)
        return vectors, bounds, np.where(is_listed, -1e9, bounds - log_chances)

    def aim(self, rng: np.random.Generator, channel: Array) -> tuple[Array, Array]:
        """Change true channels in place, and give their weights and their rivals.

        The weight is (the sum of all bounds, as the candidates estimate it) / (the bound of the one
        that is kept), over the channel's density under that rival's aim.

        The probes pick from all their candidates together, so a rare bad vector gets many of them.
        They are then not independent, and count as one in a standard error.
        """
        link, count = self._link, len(channel)
        assert link.law
        vectors, bounds, ratios = self._candidates(count * _CANDIDATES, self._width, rng)
        # Each listed vector stands for itself and its opposite.
        ratios = np.append(ratios - math.log(len(ratios)), math.log(2) + self._listed_bounds)
        kept = rng.choice(len(ratios), count, p=special.softmax(ratios))
        steps = np.vstack([vectors, self._listed])[kept] * rng.choice((-1, 1), (count, 1))
        bounds = np.append(bounds, self._listed_bounds)[kept]
        code = signalling_of(link)
        rivals = Rivals(code, link.law, link.L, steps)
        gain = _DEEPER * self._gain
        rivals.aim(channel, gain, rng)
        received = code.received(channel, steps, link.L)
        distances = gain * np.square(np.abs(received)).sum(axis=(1, 2, 3))
        each_tilt = -np.outer(TILTS * (1 - TILTS), distances) - rivals.log_norms(gain)
        log_density = special.logsumexp(each_tilt, axis=0, b=TILT_SHARES[:, None])
        return np.exp(special.logsumexp(ratios) - bounds - log_density), steps
