"""Probes, which measure wrong answers without waiting for them. See docs/reference/sampling.md.

A probe is a round, a channel and a few noises. All three are aimed by the forecast of
where the decoder's own rules err, so they depend on no other decoder of a run. Round L has probes
only where its errors on strong channels would escape the frames.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate.engine.mixtures import building
from simulate.lattice.sampler._probes import Counted
from simulate.lattice.sampler.channels import draw_channels
from simulate.lattice.sampler.probe_aims import LargeAim, RoundAim, depth_of, last_round_aim
from simulate.lattice.sampler.worst_vectors import LatticeCode
from simulate.link import Rule

AIM = np.dtype(
    [("rounds", "i8"), ("key", "u8")]
    + [
        (name, "f8")
        for name in ("shape", "scale", "top", "log_norm", "effort", "reach", "depth", "margin")
    ]
    + [("counts", "i8")]
)
# The share of noises with the Gaussian law, which bounds what any pair of points can add.
PLAIN_NOISE = 0.15
# The noises of a probe share its channel's reduction. A stricter rule gets more of them.
_LEAST_NOISES, _MOST_NOISES, _DEPTH_A_NOISE = 2, 8, 4
_SCREENED_NOISES = 32  # where all are weighed first, and few are searched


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
        self, code: LatticeCode, snr_db: float, decoders: Sequence[Sequence[Rule]], last_round: bool
    ) -> None:
        link = self._link = code.link
        early = [rule for rules in decoders for rule in rules[:-1] if rule.search != "SKIP"]
        aims = [
            RoundAim(code, snr_db, l, [rules[l - 1] for rules in decoders])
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
        aims["rounds"] = rng.choice(list(self._rounds), count, p=self._shares)
        aims["key"] = rng.integers(2**64, size=count, dtype=np.uint64)
        channel, rivals = draw_channels(link, count, rng), np.zeros((count, link.dimension))
        for (l, aim), share in zip(self._rounds.items(), self._shares, strict=True):
            in_round = aims["rounds"] == l
            if not len(drawn := channel[in_round]):
                continue
            weights, steps, fields = aim.draw(rng, drawn)
            channel[in_round], weight[in_round], rivals[in_round] = drawn, weights / share, steps
            for name, values in fields.items():
                aims[name][in_round] = values
        aims["effort"][aims["counts"] != Counted.ALL_ERRORS] /= self._noises
        energy = _aimed_energies(aims, self._noises, rng)
        is_true = rng.random(energy.shape) < PLAIN_NOISE
        energy[is_true] = rng.gamma(link.dimension / 2, size=is_true.sum())
        return Probes(aims, channel, energy, rivals, weight)


def probe_aim(
    code: LatticeCode, snr_db: float, decoders: tuple[tuple[Rule, ...], ...], last_round: bool
) -> ProbeAim:
    with building:
        return _build(code, snr_db, decoders, last_round)


_build = lru_cache(maxsize=64)(ProbeAim)
