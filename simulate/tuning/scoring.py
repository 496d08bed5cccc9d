"""Scores every setting on a batch, from one search for each frame, round and bias.

A search records when it reached its first leaf, when it cleared each guard, and whether that
leaf was right. A limit or a margin only decides whether the decoder would have got that far.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from dmtkit.wishart import Array
from simulate.engine.batch import stop_flag
from simulate.engine.point import Point, rule_table
from simulate.engine.tally import weighted_moments
from simulate.study.decoders import Decoder, Guarded, List, Timeout
from simulate.study.tuning import Tuning

# What is summed for each setting, as (count, weighted sum, sum of squares).
QUANTITIES = ("error", "undetected", "extra_rounds", "spared_rounds", "extra_nodes")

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
            tuple(margin * link.M * link.L for margin in _MARGINS),
            tuple(map(float, _GUARDS)),
            _GAMMAS,
        )

    def settings(self, family: str) -> list[Decoder]:
        """In the order of `score_batch`'s rows."""
        if family == "list":
            return [List(gamma=gamma) for gamma in self.gammas]
        if family == "guarded":
            grid = product(self.biases, self.guards, self.limits)
            return [Guarded(b=b, guard=guard, limit=limit) for b, guard, limit in grid]
        margins = self.margins if family == "margin" else (0.0,)
        grid = product(self.biases, margins, self.limits)
        return [Timeout(b=b, margin=margin or None, limit=limit) for b, margin, limit in grid]


def _sums(point: Point, weight: Array, wrong: Array, rounds: Array, nodes: Array) -> Array:
    """settings x QUANTITIES x moments, from arrays of settings x frames."""
    L, m = point.link.L, point.link.dimension
    values = np.stack([wrong, wrong * (rounds < L), rounds - 1, L - rounds, nodes - m], 1)
    return weighted_moments(values, weight)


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


def score_batch(point: Point, grid: Grid, index: int, count: int, token: str) -> Array:
    """The sums of all families' settings over the first `count` frames of a batch."""
    frames = point.frames(index).part(0, count)
    loop, rows = point.loop(frames, stop_flag(token)), []
    limits = np.array(grid.limits)[:, None]
    if set(grid.families) - {"list"}:
        depths = grid.guards if "guarded" in grid.families else (0.0,)
        traces, cleared = loop.trace(np.array(grid.biases), np.array(depths), grid.limits[-1])
        spare = loop.information - point.link.rate_at(point.snr_db)
    for family in grid.families:
        if family == "list":
            rules = [decoder.rules(point.link, point.snr_db) for decoder in grid.settings(family)]
            outcome, nodes = loop.decode(rule_table(rules))
            rows.append(
                _sums(point, frames.weight, outcome["wrong"].T, outcome["rounds"].T, nodes.sum(2).T)
            )
            continue
        for bias in range(len(grid.biases)):
            trace = traces[:, bias]
            if family == "guarded":
                cases = [(cleared[:, bias, :, k], 0.0) for k in range(len(grid.guards))]
            else:
                margins = grid.margins if family == "margin" else (0.0,)
                cases = [(trace["first_leaf"], margin) for margin in margins]
            for ends, margin in cases:
                rows.append(
                    _sums(point, frames.weight, *_replay(trace, ends, spare >= margin, limits))
                )
    return np.concatenate(rows)
