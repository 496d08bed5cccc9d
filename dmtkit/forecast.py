"""Where a lattice code's errors fall at finite SNR, for a code with randomly scattered points.

The model takes the wrong points as a Poisson process, and the search as exact. It is good to a
small factor, which serves to aim a sampler, to set a guard and to tell whether a slope has
settled. No reported error rate comes from it.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from dmtkit._support.arrays import Array
from dmtkit._support.checks import fading_blocks
from dmtkit.information import InformationLaw, information_law

# The steps of the margin grid grow by this factor, so that a few of them span all channels.
_GROWTH = 1.2
_POINTS_A_STEP = 8
_ENERGIES = 160
_NEVER = 1e4  # a guard that no point clears
# A guard that sets itself brings its forecast down to this share of the sphere bound of round L.
# A stack search errs up to about six times as often as forecast, and a real code a little more
# often than that bound.
_GUARD_SHARE = 0.15


class GuardTable(NamedTuple):
    """A guard that depends on the channel and on the point."""

    bits: tuple[float, ...]  # over outage
    distances: tuple[float, ...]  # squared, of the point
    depths: tuple[tuple[float, ...], ...]  # for each of both; infinite where none would do

    def at(self, bits: Array, distances: Array) -> Array:
        """The nearest entries, bits x distances."""
        rows = abs(bits[:, None] - self.bits).argmin(axis=1)
        columns = abs(distances[:, None] - self.distances).argmin(axis=1)
        return np.array(self.depths)[np.ix_(rows, columns)]


class Acceptance(NamedTuple):
    """When a receiver accepts a point at squared distance t. The default is whenever it can."""

    guard: float = 0.0  # if no rival lies within t + guard
    radius: float = 0.0  # if positive: if it is the only point within this
    margin: float = 0.0  # bits that the channel must be clear of outage
    bias: float = 0.0  # if positive: if the paper's rate R_b for this bias is above the rate
    guards: GuardTable | None = None  # which then take the place of `guard`

    def with_guards(self, guards: GuardTable) -> "Acceptance":
        """Its `guard` is the typical one, at the weakest channel where any point is accepted."""
        finite = ([x for x in row if math.isfinite(x)] for row in guards.depths)
        return self._replace(guard=float(np.median(next(filter(None, finite), [0]))), guards=guards)


class Errors(NamedTuple):
    """For each margin of a forecast's grid."""

    log_probability: Array  # of that margin and an error
    accepted: Array  # the mean squared distance of the wrong point, given both
    accepted_variance: Array
    sent: Array  # that of the point sent
    thinning: Array  # ln of how much commoner so loud a noise would be if it were Gaussian
    crowd: Array  # the mean number of lattice points in the ball that was cleared

    @property
    def log_total(self) -> float:
        return float(special.logsumexp(self.log_probability))


def _log_tail(half: float, energy: Array) -> Array:
    """ln P(Gaussian noise in 2 `half` dimensions has more than this energy)."""
    near = np.log(special.gammaincc(half, np.minimum(energy, 700)))
    # Beyond that it underflows, and the series' leading term is within a tenth.
    return np.where(energy < 700, near, (half - 1) * np.log(energy) - energy - math.lgamma(half))


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """One round of one link. A margin is the information over the rate, in nats a channel use."""

    M: int
    N: int
    T: int
    L: int
    channel: str
    snr_db: float
    rate: float
    rounds: int
    # The columns sent so far and in all, where rounds differ. T is then that of round 1.
    columns: tuple[int, int] | None = None

    @property
    def half(self) -> int:
        """m / 2, which is also the mean energy of the noise."""
        return self.M * (self.columns[1] if self.columns else self.T * self.L)

    @property
    def heard(self) -> int:
        """The complex dimensions in which these rounds have told the receiver anything."""
        return min(self.M, self.N) * (self.columns[0] if self.columns else self.T * self.rounds)

    @property
    def nats(self) -> float:
        return self.rate * math.log(2)

    @property
    def blocks(self) -> int:
        return fading_blocks(self.channel, self.rounds)

    @property
    def law(self) -> InformationLaw:
        return information_law(
            self.M, self.N, 10 ** (self.snr_db / 10) / self.M, self.nats / self.L
        )

    @cached_property
    def step(self) -> float:
        """The margin over which the error probability falls from near 1 to a fraction of it."""
        return min(0.56 * math.sqrt(self.half) / self.T, self.nats / 3)

    def margin_at(self, steps: Array) -> Array:
        return self.step * np.where(steps > 0, (_GROWTH**steps - 1) / (_GROWTH - 1), steps)

    def steps_at(self, margin: float) -> float:
        return math.log1p(max(margin, 0) / self.step * (_GROWTH - 1)) / math.log(_GROWTH)

    @cached_property
    def steps(self) -> Array:
        """The grid, in steps: from inside outage to the strongest channels."""
        top = max(self.steps_at(self.rounds * self.law.highest - self.nats), 2)
        lowest = math.ceil(self.nats / self.step * _POINTS_A_STEP)
        return (np.arange(1 - min(lowest, 96), top * _POINTS_A_STEP) + 0.5) / _POINTS_A_STEP

    @cached_property
    def margins(self) -> Array:
        return self.margin_at(self.steps)

    @cached_property
    def log_masses(self) -> Array:
        """The probability of each margin of the grid."""
        nats = (self.nats + self.margins) / self.rounds
        return self.law.log_density(nats, self.blocks) + np.log(np.gradient(nats))

    @cached_property
    def _log_radii(self) -> Array:
        """Of the ball, squared, that holds one point on average. A good cell is nearly a ball."""
        return math.log(self.half + 0.6) + self.margins * self.T / self.half

    def _beyond(self, edge: Array) -> tuple[Array, Array]:
        """ln P(the noise has more energy than `edge`), and its mean energy if so.

        Where nothing was heard the noise is the signal itself, which is uniform in a ball.
        """
        unheard, signal, weights = self.half - self.heard, np.zeros(1), np.ones(1)
        if unheard:
            nodes, weights = special.roots_jacobi(8, self.heard, unheard - 1)
            signal = (nodes + 1) / 2 * (self.half + 1)
        rest = np.maximum(edge[:, None] - signal, 1e-9)
        tails = _log_tail(self.heard, rest)
        parts = tails + np.log(weights / weights.sum())
        energies = signal + self.heard * np.exp(_log_tail(self.heard + 1, rest) - tails)
        return special.logsumexp(parts, axis=1), (special.softmax(parts, axis=1) * energies).sum(1)

    def errors(self, rule: Acceptance | None) -> Errors:
        """Of a round that ends under `rule`, or that must answer even in outage (None)."""
        if rule not in self._errors:
            self._errors[rule] = self.solve(rule)
        return self._errors[rule]

    @cached_property
    def _errors(self) -> dict[Acceptance | None, Errors]:
        return {}

    def _edges(self, rule: Acceptance) -> tuple[Array, Array, Array]:
        """Squared distances of an accepted point, how far each is cleared, and ln P(no rival)."""
        top = min(rule.radius, 1e4) or 2 * self.half + 10 * math.sqrt(self.half) + 6
        energy = (np.arange(_ENERGIES) + 0.5) * top / _ENERGIES
        guard = rule.guards.at(self.margins / math.log(2), energy) if rule.guards else rule.guard
        edge = np.maximum(energy + np.nan_to_num(guard, posinf=_NEVER), rule.radius)
        log_rivals = self.half * (np.log(edge) - self._log_radii[:, None])
        return energy, edge, -np.exp(np.minimum(log_rivals, 600))

    def _log_open(self, rule: Acceptance) -> Array:
        """ln P(the outage test lets the receiver search), at each margin.

        R_b is above the rate if (2 r_pack / r_eff)^2 is above x = 2 b / (e (e - 1)), where
        e = exp(margin T / m). That ball holds x^(m/2) / 2 pairs of opposite points on average.
        """
        spare = self.margins - rule.margin * math.log(2)
        log_open = np.where(spare >= 0, 0.0, -np.inf)
        if not rule.bias:
            return log_open
        excess = np.exp(np.clip(spare * self.T / (2 * self.half), 1e-9, 100))
        log_pairs = self.half * np.log(2 * rule.bias / (excess * (excess - 1))) - math.log(2)
        return log_open - np.exp(np.minimum(log_pairs, 600))

    def solve(self, rule: Acceptance | None) -> Errors:
        """`errors`, without keeping the answer."""
        half = self.half
        energy, edge, alone = self._edges(rule or Acceptance())
        edges, places = np.unique(edge, return_inverse=True)
        tail, sent = (x[places].reshape(edge.shape) for x in self._beyond(edges))
        # A wrong point at this energy, no other within the edge, and the noise beyond it.
        log_joint = half * (np.log(energy) - self._log_radii[:, None]) + alone + tail
        log_joint += np.log(half * 2 * energy[0] / energy)
        log_error = special.logsumexp(log_joint, axis=1)
        given = special.softmax(log_joint, axis=1)
        accepted = given @ energy
        if rule is None:
            log_error = np.where(self.margins < -2 * self.step, 0, log_error)
        else:
            log_error = np.minimum(log_error, 0) + self._log_open(rule)
        return Errors(
            self.log_masses + np.minimum(log_error, 0),
            accepted,
            np.maximum(given @ energy**2 - accepted**2, 0),
            np.vecdot(given, sent),
            np.vecdot(given, _log_tail(half, edge) - tail),
            -np.vecdot(given, alone),
        )

    def log_refusals(self, rule: Acceptance) -> Array:
        """ln P(each margin, and the round does not end in a right ACK)."""
        energy, _, alone = self._edges(rule)
        law = special.softmax((self.half - 1) * np.log(energy) - energy)
        lost = math.exp(self._beyond(np.array([rule.radius]))[0][0]) if rule.radius else 0
        log_open = self._log_open(rule)
        once_open = lost - (1 - lost) * (np.expm1(alone) @ law)
        refused = np.exp(log_open) * once_open - np.expm1(log_open)
        return self.log_masses + np.log(np.maximum(refused, 1e-300))

    @cached_property
    def log_sphere_bound(self) -> float:
        """ln of the error rate of a code whose cells are balls, which no lattice beats."""
        tail = self._beyond(np.exp(np.minimum(self._log_radii, 600)))[0]
        return float(special.logsumexp(self.log_masses + tail))


@lru_cache(maxsize=1024)
def matching_guard(early: Forecast, final: Forecast, margin: float) -> float:
    """The least depth, to 0.1, at which a round's undetected errors hide among round L's."""
    goal = final.log_sphere_bound + math.log(_GUARD_SHARE / (final.L - 1))

    def excess(depth: float) -> float:
        return max(early.solve(Acceptance(depth, 0, margin)).log_total - goal, -1e6)

    at_zero = excess(0)
    if at_zero <= 0:
        return 0.0
    deep = 2 * at_zero + 4
    while excess(deep) > 0:
        deep *= 2
    return math.ceil(10 * optimize.brentq(excess, 0, deep, xtol=1e-4)) / 10


@lru_cache(maxsize=256)
def forecast(
    M: int, N: int, T: int, L: int, channel: str, snr_db: float, rate: float, rounds: int
) -> Forecast:
    return Forecast(M=M, N=N, T=T, L=L, channel=channel, snr_db=snr_db, rate=rate, rounds=rounds)
