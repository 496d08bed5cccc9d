"""Probes, which measure wrong answers without waiting for them. See docs/reference/sampling.md.

A probe is a round, a channel and a few noises. All three are aimed by the forecast of
where the decoder's own rules err, so they depend on no other decoder of a run. Round L has probes
only where its errors on strong channels would escape the frames.

The frames then count only those on weaker ones. A decoder whose errors the frames nearly all reach
gets no probes. A user's ACK rule is tried on a grid, to see which guard and margin it comes near.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.forecast import Acceptance
from simulate.engine.judge import searches_of
from simulate.engine.point import rule_table
from simulate.fading.frame_channel import channel_of
from simulate.fading.mixtures import Mixture, building
from simulate.lattice.sampler._probes import Counted, ProbeLoop
from simulate.lattice.sampler.probe_aims import LargeAim, RoundAim, depth_of, last_round_aim
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Rule

AIM = np.dtype(
    [("rounds", "i8"), ("key", "u8")]
    + [
        (name, "f8")
        for name in ("shape", "scale", "top", "log_norm", "effort", "reach", "depth", "margin")
    ]
    + [("counts", "i8"), ("noises", "i8")]
)
# The share of noises with the Gaussian law, which bounds what any pair of points can add.
PLAIN_NOISE = 0.15
# The noises of a probe share its channel's reduction. A stricter rule gets more of them.
_LEAST_NOISES, _MOST_NOISES, _DEPTH_A_NOISE = 2, 8, 4
_SCREENED_NOISES = 32  # where all are weighed first, and few are searched

Accepting = tuple[Acceptance | None, ...]  # one decoder's `aim_of`


class Probes(NamedTuple):
    aims: Array
    channel: Array  # probes x blocks x N x M, complex
    energy: Array  # probes x noises
    rivals: Array  # probes x m: the lattice vector that the channel was aimed at, or 0
    weight: Array

    @property
    def pooled(self) -> Array:
        """Those that depend on each other."""
        return self.aims["counts"] == Counted.ITS_RIVAL

    def part(self, start: int, stop: int) -> "Probes":
        return Probes(*(array[start:stop] for array in self))


def _aimed_energies(aims: Array, noises: int, rng: np.random.Generator) -> Array:
    """From each probe's gamma law. Only a draw past its top needs the slow inverse of that law."""
    shape, scale, top = (aims[name].repeat(noises) for name in ("shape", "scale", "top"))
    energy = rng.gamma(shape, scale)
    past = energy >= top
    shape, scale, top = shape[past], scale[past], top[past]
    quantiles = rng.random(len(top)) * special.gammainc(shape, top / scale)
    energy[past] = np.minimum(scale * special.gammaincinv(shape, quantiles), top * (1 - 1e-9))
    return energy.reshape(-1, noises)


class ProbeAim:
    def __init__(
        self, code: LatticeCode, snr_db: float, decoders: Sequence[Accepting], last_round: bool
    ) -> None:
        link = self._link = code.link
        self._code = code
        early = [rule for rules in decoders for rule in rules if rule]
        aims = [
            RoundAim(code, snr_db, l, [rules[l - 1] or Acceptance() for rules in decoders])
            for l in range(1, link.L if early or not last_round else 1)
        ]
        self._rounds: dict[int, RoundAim | LargeAim] = dict(enumerate(aims, 1))
        self._shares = np.zeros(0)
        if aims:
            expected = special.softmax([max(aim.log_total, -1e9) / 2 for aim in aims])
            self._shares = 0.75 * expected + 0.25 / len(aims)
        if last_round:
            self._shares = np.append(self._shares / 2, 0.5 if aims else 1)
            self._rounds[link.L] = last_round_aim(code, snr_db)
        depth = max((depth_of(rule, link) for rule in early), default=0)
        self._noises = min(_LEAST_NOISES + int(depth / _DEPTH_A_NOISE), _MOST_NOISES)
        if last_round or any(aim.tables for aim in aims):
            self._noises = _MOST_NOISES
        if isinstance(self._rounds.get(link.L), LargeAim) and not aims:
            self._noises = _SCREENED_NOISES

    def draw(self, count: int, rng: np.random.Generator) -> Probes:
        link = self._link
        aims, weight = np.zeros(count, AIM), np.zeros(count)
        picks = Mixture(zip(self._shares, self._rounds, strict=True)).picks(count, rng)
        aims["noises"] = self._noises
        aims["key"] = rng.integers(2**64, size=count, dtype=np.uint64)
        channel, rivals = channel_of(link).draw(count, rng), np.zeros((count, link.dimension))
        shares = dict(zip(self._rounds, self._shares, strict=True))
        for l, in_round in picks:  # the rounds' errors are apart, so each has its own density
            weights, steps, fields = self._rounds[l].draw(rng, drawn := channel[in_round])
            channel[in_round] = drawn
            weight[in_round] = weights / shares[l]
            rivals[in_round] = steps
            for name, values in (fields | {"rounds": l}).items():
                aims[name][in_round] = values
        aims["effort"][aims["counts"] != Counted.ALL_ERRORS] /= self._noises
        energy = _aimed_energies(aims, aims["noises"].max(), rng)
        is_true = rng.random(energy.shape) < PLAIN_NOISE
        energy[is_true] = rng.gamma(link.dimension / 2, size=is_true.sum())
        return Probes(aims, self._code.without_last_digits(channel), energy, rivals, weight)


def probe_aim(
    code: LatticeCode, snr_db: float, decoders: tuple[Accepting, ...], last_round: bool
) -> ProbeAim:
    with building:
        return _build(code, snr_db, decoders, last_round)


_build = lru_cache(maxsize=64)(ProbeAim)


def judged_worth(loop: ProbeLoop, probes: Probes, rules: Sequence[Rule]) -> Array:
    """As `ProbeLoop.decode`, for one decoder whose ACK rule is the user's.

    What the rule sees is the same whichever lattice point was sent. So a noise is worth what it
    would be if it were accepted, or else nothing.
    """
    searches = [[searches_of(rule)[k] for rule in rules] for k in (0, -1)]
    decisions, worth = loop.decisions(rule_table(searches))
    own_round = probes.aims["rounds"][:, None]
    for l, rule in enumerate(rules[:-1], 1):
        acks = rule.judge.verdicts(decisions[:, :, l - 1], loop.information[:, l - 1, None])
        worth *= np.where(own_round == l, acks, ~acks)
    return worth.sum(axis=1) / probes.aims["noises"]
