"""Scores every setting on a batch, from one search for each frame, round and bias.

A search records when it reached its first leaf, when it cleared each guard, and whether that
leaf was right. A limit or a margin only decides whether the decoder would have got that far.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from operator import add
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.batch import stop_flag
from simulate.engine.point import Point, rule_table
from simulate.engine.tally import weighted_moments
from simulate.lattice.decoders import Guarded, List, Timeout
from simulate.link import Decoder, Rule
from simulate.tuner.goal import Tuning

# What is summed for each setting, as (count, weighted sum, sum of squares).
FRAME_SUMS = ("error", "undetected", "final", "extra_rounds", "spared_rounds", "extra_nodes")
# A probe here costs some twenty frames. So after these batches, only one frame in five has one.
_FULLY_PROBED, _FRAMES_A_PROBE = 5, 5

_GUARDS = (*np.arange(1, 10, 0.5), 10, 11, 12, 14, 16, 20, 25, 32)
_GAMMAS = (0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2)
# In bits for each of the ML complex dimensions that a channel use adds to the codeword.
_MARGINS = (0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 1, 1.25, 1.5, 2, 3)


@dataclass(frozen=True)
class Grid:
    families: tuple[str, ...]
    biases: tuple[float, ...]
    limits: tuple[int, ...]
    margins: tuple[float, ...]
    guards: tuple[float, ...]
    gammas: tuple[float, ...]

    @classmethod
    def of(cls, tuning: Tuning) -> "Grid":
        link, top = tuning.study.link, tuning.max_limit
        limits = {link.dimension + extra for extra in (0, 1, 2, 4)} | {top}
        limits |= {
            first * 10**power for first in (10, 15, 20, 30, 40, 50, 60, 80) for power in range(7)
        }
        return cls(
            tuning.families,
            tuning.biases,
            tuple(sorted(limit for limit in limits if link.dimension <= limit <= top)),
            tuple(margin * link.dimension / (2 * link.grid.T) for margin in _MARGINS),
            tuple(map(float, _GUARDS)),
            _GAMMAS,
        )

    @property
    def depths(self) -> Array:
        """The guards that each search has to clear."""
        return np.array(self.guards if "guarded" in self.families else (0.0,))

    def cases(self, family: str) -> list[tuple[float | None, float]]:
        """A stack family's guards and margins."""
        if family == "guarded":
            return [(guard, 0.0) for guard in self.guards]
        return [(None, margin) for margin in (self.margins if family == "margin" else (0.0,))]

    def settings(self, family: str) -> list[Decoder]:
        """In the order of `score_batch`'s rows."""
        if family == "list":
            return [List(gamma=gamma) for gamma in self.gammas]
        return [
            Guarded(b=b, guard=guard, limit=limit)
            if guard
            else Timeout(b=b, margin=margin or None, limit=limit)
            for b, (guard, margin), limit in product(self.biases, self.cases(family), self.limits)
        ]

    @property
    def stack_families(self) -> list[str]:
        return [family for family in self.families if family != "list"]


class Scores(NamedTuple):
    """Sums over frames and probes, with a row for each setting. They add."""

    frames: Array  # settings x FRAME_SUMS x moments
    probed: Array  # settings x moments
    probes: int

    def plus(self, other: "Scores") -> "Scores":
        return Scores(*map(add, self, other))


def _sums(point: Point, weight: Array, wrong: Array, rounds: Array, nodes: Array) -> Array:
    """settings x FRAME_SUMS x moments, from arrays of settings x frames."""
    L, m = point.link.L, point.link.dimension
    early, final = wrong * (rounds < L), wrong * (rounds == L)
    spent = (durations := np.array(point.link.grid.durations))[rounds - 1]
    return weighted_moments(
        np.stack([wrong, early, final, spent - 1, durations[-1] - spent, nodes - m], 1), weight
    )


def _replay(trace: Array, ends: Array, searched: Array, limits: Array) -> tuple[Array, ...]:
    """Errors, rounds and nodes, as limits x frames, of a rule that sends ACK after `ends` nodes.

    The arguments are frames x L. `ends` is 0 where the search would never send ACK.
    """
    shape, last = (len(limits), len(trace)), trace.shape[1] - 1
    going, wrong = np.ones(shape, bool), np.zeros(shape, bool)
    rounds, nodes = np.zeros(shape, int), np.zeros(shape, int)
    for l in range(last):
        rounds += going
        active = going & searched[:, l]
        nodes += active * np.minimum(np.where(ends[:, l], ends[:, l], trace["nodes"][:, l]), limits)
        ack = active & (ends[:, l] > 0) & (ends[:, l] <= limits)
        wrong |= ack & (trace["wrong"][:, l] != 0)
        going &= ~ack
    wrong |= going & (trace["wrong"][:, last] != 0)
    return wrong, rounds + going, nodes + going * trace["nodes"][:, last]


def _endings(grid: Grid, traces: Array, cleared: Array) -> Iterator[tuple[int, Array, float]]:
    """For each stack setting but its limit: the bias's index, the nodes to an ACK, the margin."""
    for family in grid.stack_families:
        for bias, (guard, margin) in product(range(len(grid.biases)), grid.cases(family)):
            if guard:
                yield bias, cleared[:, bias, :, grid.guards.index(guard)], margin
            else:
                yield bias, traces["first_leaf"][:, bias], margin


def _list_rules(point: Point, grid: Grid) -> list[list[Rule]]:
    return [decoder.rules(point.link, point.snr_db) for decoder in grid.settings("list")]


def _score_frames(
    point: Point, grid: Grid, index: int, part: range, stop: Array
) -> Iterator[Array]:
    frames = point.frames(index).part(part.start, part.stop)
    loop, limits = point.loop(frames, stop), np.array(grid.limits)[:, None]
    if grid.stack_families:
        traces, cleared = loop.trace(np.array(grid.biases), grid.depths, grid.limits[-1])
        spare = loop.information - point.link.rate_at(point.snr_db)
        for bias, ends, margin in _endings(grid, traces, cleared):
            replayed = _replay(traces[:, bias], ends, spare >= margin, limits)
            yield _sums(point, frames.weight, *replayed)
    if "list" in grid.families:
        outcome, nodes = loop.decode(rule_table(_list_rules(point, grid)))
        yield _sums(point, frames.weight, outcome["wrong"].T, outcome["rounds"].T, nodes.sum(2).T)


def _probe_stacks(
    point: Point, grid: Grid, index: int, part: range, stop: Array
) -> Iterator[Array]:
    link, limits = point.link, np.array(grid.limits)[:, None, None]
    aims = [
        [Rule("STACK", guard=guard or 0, margin=margin)] * link.L
        for family in grid.stack_families
        for guard, margin in grid.cases(family)
    ]
    probes = point.probes(index, aims, point.link.family.batch_size).part(part.start, part.stop)
    loop = point.probe_loop(probes, stop)
    traces, cleared, worth = loop.trace(np.array(grid.biases), grid.depths, grid.limits[-1])
    # Most noises add nothing under any setting.
    owner, noise = np.nonzero(worth.any(axis=2))
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    spare = loop.information[owner, :-1] - link.rate_at(point.snr_db)
    own_round = probes.aims["rounds"][owner] - 1
    for bias, ends, margin in _endings(grid, traces[owner, noise], cleared[owner, noise]):
        ack = (ends > 0) & (spare >= margin) & (ends <= limits)
        counts = ack.any(axis=2) & (ack.argmax(axis=2) == own_round)
        each = np.add.reduceat(counts * worth[owner, noise, bias], firsts, axis=1)
        yield weighted_moments(each, (probes.weight / probes.aims["noises"])[owner[firsts]])


def _probe_lists(point: Point, grid: Grid, index: int, part: range, stop: Array) -> Array:
    rules = _list_rules(point, grid)
    probes = point.probes(index, rules, point.link.family.batch_size).part(part.start, part.stop)
    worth = point.probe_loop(probes, stop).decode(rule_table(rules))
    return weighted_moments(worth.T, probes.weight)


def score_batch(point: Point, grid: Grid, index: int, part: range, token: str) -> Scores:
    """The sums of all families' settings over these frames of a batch."""
    stop = stop_flag(token)
    frames = np.concatenate(list(_score_frames(point, grid, index, part, stop)))
    if index >= _FULLY_PROBED:
        part = part[: max(point.link.family.batch_size // _FRAMES_A_PROBE - part.start, 0)]
    if point.sampler == "plain" or not point.has_probes or not part:
        return Scores(frames, np.zeros((len(frames), 3)), 0)
    probed = list(_probe_stacks(point, grid, index, part, stop)) if grid.stack_families else []
    if "list" in grid.families:
        probed.append(_probe_lists(point, grid, index, part, stop))
    return Scores(frames, np.concatenate(probed), len(part))
