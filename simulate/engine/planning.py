"""From pilot runs to a plan for the sampler `levels`. They have a seed of their own."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from simulate.engine.inputs import Aim, Inputs
from simulate.engine.levels import RUNS_TOGETHER, Plan
from simulate.engine.pilot import LEAST_DRAWS, Pilot, Piloted
from simulate.engine.plateaus import cut_where_lost
from simulate.engine.point import Point
from simulate.fading.mixtures import PLAIN_SHARE
from simulate.link import Rule, limits

_MOST_DRAWS = 500


def pilot_runs(point: Point, rules: Sequence[Rule]) -> list[Callable[[], list[Piloted]]]:
    """One for each score, after each round that can end a frame. The longest come first."""
    point, L = replace(point, seed=limits.MAX_SEED + 1), point.link.L
    return [
        partial(_piloted, point, rules, kind, l)
        for l in range(L, 0, -1)
        if l == L or rules[l - 1].can_accept(point.link)
        for kind in point.score_kinds(rules[l - 1])
    ]


def _piloted(point: Point, rules: Sequence[Rule], kind: str, rounds: int) -> list[Piloted]:
    return Pilot(point, rules, Aim(kind, rounds)).ladders()


def plan_of(point: Point, pilots: Sequence[list[Piloted]]) -> Plan:
    """The last round gets half the frames, and the other half goes by what each round needs.

    A round's ladders share alike, since each may miss errors that another leads to.
    """
    link, piloted = point.link, list(chain(*pilots))
    ladders, variances = [x.ladder for x in piloted], np.array([x.variance for x in piloted])
    rounds = np.array([ladder.aim.rounds for ladder in ladders])
    within = 1 / np.bincount(rounds)[rounds]
    needs = within * variances**0.5
    shares = (1 - PLAIN_SHARE) * (within * (rounds == link.L) + needs / needs.sum()) / 2
    # More draws pay only where the frames of a run leave little variance.
    draws = 50 * np.sqrt(shares * link.family.run_size / variances)
    draws = draws.clip(LEAST_DRAWS, _MOST_DRAWS).astype(int).tolist()
    planned = [
        ladder._replace(shares=share * ladder.shares, draws=some)
        for ladder, share, some in zip(ladders, shares, draws, strict=True)
    ]
    masses = np.array([level.mass for ladder in ladders for level in ladder.levels])
    if len(planned) > 1 and masses.size:
        inputs, sample = Inputs(point), np.concatenate([each.sample for each in piloted])
        planned = [cut_where_lost(x, inputs.terrain(x.aim), sample, masses) for x in planned]
    return Plan(tuple(planned))


def batch_points(point: Point, rules: Sequence[Rule]) -> tuple[int, Callable[[int], Point]]:
    """The size of a decoder's batches, and the point that draws each, for any sampler."""
    if point.sampler != "levels":
        return point.batch_size, lambda batch: point
    plan = plan_of(point, [run() for run in pilot_runs(point, rules)])
    together = lru_cache(maxsize=1)(partial(plan.points, point))
    size = point.link.family.run_size
    return size, lambda run: together(run // RUNS_TOGETHER)[run % RUNS_TOGETHER]()
