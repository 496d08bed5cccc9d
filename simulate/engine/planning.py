"""The pilot run of the sampler `levels`. It has a seed of its own, and is thrown away."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import count, islice

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.halting import end_if_halted
from simulate.engine.inputs import Inputs
from simulate.engine.leaning import Threshold
from simulate.engine.levels import RUNS_TOGETHER, Ladder, Plan, lean
from simulate.engine.point import LEVELS_STREAM, Point
from simulate.engine.strata import Allocation, allocation, failing_shares
from simulate.engine.tally import late_frames
from simulate.fading.mixtures import PLAIN_SHARE
from simulate.levels.ladder import Draws, Level, survey
from simulate.link import Link, Rule, limits

_DRAWS, _SCOUTING_DRAWS, _MOST_LEVELS = 600, 240, 100
# Each level gets so many frames. The ladder ends where this share of them fails, or so many in all.
_TRIED, _FAILING = 32, 0.3
# More frames then go where the errors lie, until so many have failed or so many runs are spent.
_ENOUGH_ERRORS, _MOST_RUNS = 300, 10
_OFTEN = 0.01
_LEAST_DRAWS, _MOST_DRAWS = 100, 500  # of a run, on each level
_DEEP_REST = 0.03  # the most of the errors that the last stratum may gain from those under it
Piloted = tuple[Ladder, Allocation]


class _Pilot:
    """Of one ladder. For each frame it keeps the score, the loss, and its weight if it failed."""

    def __init__(self, point: Point, rules: Sequence[Rule], kind: str, rounds: int) -> None:
        self._inputs, self._rules, self._batches = Inputs(point), rules, count()
        self._size, self._rng = point.link.family.run_size, point.generator_of(0, LEVELS_STREAM)
        self._losses, self._failed = list[Array](), list[Array]()
        self.ladder = Ladder(kind, rounds, (), np.ones(1), _LEAST_DRAWS)
        # A decoder needs some parts of its word more than others, and so some of the channels.
        has_parts = bool(point.link.fec) and point.link.grid.channel_count(rounds) > 1
        self._explore(_SCOUTING_DRAWS if has_parts else _DRAWS)
        if has_parts:
            threshold = self.ladder.threshold
            self.ladder = self.ladder._replace(importance=threshold and threshold.importance)
            self._explore(_DRAWS if rounds == point.link.L else _SCOUTING_DRAWS)
        kept = np.count_nonzero(self.allocation().parts[::-1].cumsum() > _DEEP_REST)
        often = self.ladder.strata_of(np.sort(self._scores[self._failures > 0])[-_TRIED // 4 :])
        self.ladder = self.ladder._replace(levels=self.ladder.levels[: max([kept, *often])])

    def _explore(self, draws: int) -> None:
        self._draws, self._count = list[Draws](), draws
        self._scores, self._failures = np.zeros((2, 0))
        self._descend()
        errors = 0
        for _ in range(_MOST_RUNS if self.ladder.levels else 0):
            self._fit_threshold()
            # Half go where the rate's errors should lie, and half where errors are just countable.
            found, seen = self.allocation(), np.count_nonzero(self._failures)
            aims = np.array([found.parts, np.sqrt(found.failing)]) / (1 + found.failing / _OFTEN)
            shares = (aims / aims.sum(axis=1, keepdims=True)).mean(axis=0)
            self._try(self._rng.choice(len(shares), self._size, p=shares))
            errors += int(np.count_nonzero(self._failures) - seen)
            if errors >= _ENOUGH_ERRORS:
                break
        self._fit_threshold()

    def _fit_threshold(self) -> None:
        """To the latest frames that hold enough errors, since those lie nearest to the rate's."""
        failed = np.hstack(self._failed)[::-1]
        if self._losses and self.ladder.levels:
            count = np.searchsorted(failed.cumsum(), _ENOUGH_ERRORS) + self._size
            threshold = Threshold.fitted(np.vstack(self._losses)[::-1][:count], failed[:count])
            self.ladder = self.ladder._replace(threshold=threshold)

    def _try(self, levels: Array) -> None:
        """Send a frame over a draw under each of these levels."""
        picks = list(zip(levels, self._rng.integers(self._count, size=len(levels)), strict=True))
        end_if_halted()
        white = np.array([self._draws[k].white[0, i] for k, i in picks], complex)
        point = self._inputs.point(white)[0]
        frames = point.frames(next(self._batches))
        (ratios,), losses, signs = lean(point, frames, [self.ladder], 0 * levels, self._rng)
        outcomes = point.decode(frames, point.loop(frames), [self._rules])[0][:, 0]
        failed = late_frames(outcomes, self.ladder.rounds)
        self._scores = np.append(self._scores, [self._draws[k].scores[0, i] for k, i in picks])
        self._losses += [each.under(signs) for each in losses]
        self._failed.append(failed)
        self._failures = np.append(self._failures, failed / ratios)

    def _descend(self) -> None:
        levels = list[Level]()
        terrain = self._inputs.terrain(*self.ladder.aim)
        for level, draws in islice(survey(terrain, self._count, self._rng), _MOST_LEVELS):
            levels.append(level)
            # In single precision, since a wide band has hundreds of inputs on each of many levels.
            self._draws.append(draws._replace(white=draws.white.astype(np.complex64)))
            self._try(np.full(_TRIED, len(levels) - 1))
            failing = np.minimum(self._failures[-_TRIED:], 1).mean()
            if failing >= _FAILING or self._failures.sum() >= _TRIED // 2:
                break
        self.ladder = self.ladder._replace(levels=tuple(levels[1:]) if self._failures.any() else ())

    def allocation(self) -> Allocation:
        masses = self.ladder.masses
        failing = failing_shares(masses, self.ladder.strata_of(self._scores), self._failures)
        return allocation(masses, failing, leans=bool(self.ladder.threshold))


def pilot_runs(point: Point, rules: Sequence[Rule]) -> list[Callable[[], Piloted]]:
    """One for each score, after each round that can end a frame. The longest come first."""
    point, L = replace(point, seed=limits.MAX_SEED + 1), point.link.L
    return [
        partial(_piloted, point, rules, kind, l)
        for l in range(L, 0, -1)
        if l == L or rules[l - 1].can_accept(point.link)
        for kind in point.score_kinds(rules[l - 1])
    ]


def _piloted(point: Point, rules: Sequence[Rule], kind: str, rounds: int) -> Piloted:
    pilot = _Pilot(point, rules, kind, rounds)
    return pilot.ladder, pilot.allocation()


def plan_of(link: Link, pilots: Sequence[Piloted]) -> Plan:
    """The last round gets half the frames, and the other half goes by what each round needs.

    A round's two scores share alike, since each may miss errors that the other leads to.
    """
    ladders, allocations = zip(*pilots, strict=True)
    variances = np.array([each.variance for each in allocations])
    rounds = np.array([ladder.rounds for ladder in ladders])
    within = 1 / np.bincount(rounds)[rounds]
    needs = within * variances**0.5
    shares = (1 - PLAIN_SHARE) * (within * (rounds == link.L) + needs / needs.sum()) / 2
    # More draws pay only where the frames of a run leave little variance.
    draws = 50 * np.sqrt(shares * link.family.run_size / variances)
    draws = draws.clip(_LEAST_DRAWS, _MOST_DRAWS).astype(int).tolist()
    return Plan(
        tuple(
            ladder._replace(shares=share * each.shares, draws=some)
            for ladder, each, share, some in zip(ladders, allocations, shares, draws, strict=True)
        )
    )


def batch_points(point: Point, rules: Sequence[Rule]) -> tuple[int, Callable[[int], Point]]:
    """The size of a decoder's batches, and the point that draws each, for any sampler."""
    if point.sampler != "levels":
        return point.batch_size, lambda batch: point
    plan = plan_of(point.link, [run() for run in pilot_runs(point, rules)])
    together = lru_cache(maxsize=1)(partial(plan.points, point))
    size = point.link.family.run_size
    return size, lambda run: together(run // RUNS_TOGETHER)[run % RUNS_TOGETHER]()
