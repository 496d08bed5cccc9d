"""The pilot run of the sampler `levels`, for one score and one round."""

from collections.abc import Sequence
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.halting import end_if_halted
from simulate.engine.inputs import Aim, Inputs
from simulate.engine.leaning import Threshold, need
from simulate.engine.levels import RUNS_TOGETHER, Ladder, lean
from simulate.engine.plateaus import WELL_BEFORE, plateau_of
from simulate.engine.point import LEVELS_STREAM, Point
from simulate.engine.rehearsal import rehearsed_importance
from simulate.engine.strata import Allocation, allocation, failing_shares, rising_means
from simulate.engine.tally import late_frames
from simulate.levels.ladder import Draws, Level, descend, survey
from simulate.link import Rule

LEAST_DRAWS = 100  # of a run, on each level
_DRAWS, _SCOUTING_DRAWS, _MOST_LEVELS = 600, 240, 100
# Each level gets so many frames. The ladder ends where this share of them fails, or so many in all.
_TRIED, _FAILING = 32, 0.3
# More frames then go where the errors lie, until so many have failed or so many runs are spent.
_ENOUGH_ERRORS, _MOST_RUNS = 300, 10
_OFTEN = 0.01
_SAMPLED = 15  # draws that are kept under each level; it divides both counts of draws
_NEGLIGIBLE = 0.03  # as a part of the errors
_MOST_GOALS, _GOALS_APART = 3, 0.12  # of the fade margins; as a share of a usual score


class Piloted(NamedTuple):
    ladder: Ladder  # whose shares add to 1
    rate: float
    variance: float  # of one frame's estimate, over the square of the rate
    sample: Array  # levels x draws x inputs: a few under each level

    def down_to(self, mass: float) -> "Piloted":
        ladder = self.ladder.down_to(mass)
        return self._replace(ladder=ladder, sample=self.sample[: len(ladder.levels)])


class Pilot:
    """Of each frame that it sends it keeps the score, the losses, and the weight if it failed."""

    def __init__(self, point: Point, rules: Sequence[Rule], aim: Aim) -> None:
        self._point, self._inputs, self._rules, self._batches = point, Inputs(point), rules, count()
        self._size, self._rng = point.link.family.run_size, point.generator_of(0, LEVELS_STREAM)
        self._losses, self._failed = list[Array](), list[Array]()
        self._ladder = Ladder(aim, (), np.ones(1), LEAST_DRAWS)

    def ladders(self) -> list[Piloted]:
        """That of the score, and of fade margins where that does not lead to all errors."""
        link, aim, draws = self._point.link, self._ladder.aim, _DRAWS
        # A decoder needs some parts of its word more than others, and so some of the channels.
        if link.fec and link.grid.channel_count(aim.rounds) > 1:
            aim = aim._replace(importance=self._scouted_importance(aim))
            draws = _DRAWS if aim.rounds == link.L else _SCOUTING_DRAWS
        whole = self._explore(aim, draws)
        plateau, found = plateau_of(self._tops), self._steadied(whole, draws)
        if plateau is None or self._point.scores_its_noise:
            return found
        *margins, upper = found
        beyond = [each for each in margins if (each.ladder.aim.goal or 0) < plateau]
        if not beyond:
            beyond = self._margins(aim, np.array([plateau / 2]), draws, whole.rate)
            margins += beyond
        if not beyond:
            return found
        if not upper.ladder.levels:  # now the frames can lean, and may show errors on the plateau
            upper = self._explore(aim, draws, beyond[0].rate)
        upper = upper.down_to(WELL_BEFORE * beyond[0].rate)
        return [*margins, upper] if upper.ladder.levels else margins

    def _scouted_importance(self, aim: Aim) -> Array | None:
        ladder = self._explore(aim, _SCOUTING_DRAWS).ladder
        draws = np.array([each.white[0] for each in self._draws[: len(ladder.shares)]])
        return rehearsed_importance(
            self._point, self._rules, ladder, draws, self._batches, self._rng
        )

    def _steadied(self, whole: Piloted, draws: int) -> list[Piloted]:
        """If the runs of this, the latest ladder, scatter, it is cut there and margins go on."""
        aim = whole.ladder.aim
        levels, steady = whole.ladder.levels, self._steady_levels()
        if steady == len(levels):
            return [whole]
        middle = max(int(np.searchsorted(self._allocation().parts.cumsum(), 0.5)) - 1, 0)
        upper = self._cut(steady)
        deep, mild = levels[middle].top, levels[steady].top
        goals = int(np.clip((mild - deep) / (_GOALS_APART * levels[0].top), 0, _MOST_GOALS - 1)) + 1
        margins = self._margins(aim, np.linspace(deep, mild, goals, endpoint=False), draws)
        return [*margins, upper._replace(variance=margins[0].variance)] if margins else [whole]

    def _margins(self, aim: Aim, goals: Array, draws: int, rate: float = 0) -> list[Piloted]:
        """A milder goal is met with fewer weak blocks. A code may need just those."""
        found = list[Piloted]()
        for goal in goals.tolist():
            each = self._explore(aim._replace(goal=goal), draws, _NEGLIGIBLE * rate)
            if each.ladder.levels:
                found, rate = [*found, each], max(rate, each.rate)
            draws = _SCOUTING_DRAWS
        return [each for each in found if each.rate >= _NEGLIGIBLE * rate]

    def _steady_levels(self) -> int:
        """Those that lie well before the runs' masses scatter.

        Each level adds about 0.05 to the variance of their logarithm, if the moves mix the draws.
        """
        levels = self._ladder.levels
        if self._point.scores_its_noise:
            return len(levels)
        terrain = self._inputs.terrain(self._ladder.aim)
        for k, draws in enumerate(descend(terrain, levels, RUNS_TOGETHER, LEAST_DRAWS, self._rng)):
            if not draws.mass.all() or np.log(draws.mass).var() > 0.12 * k + 0.5:
                return max(k - 3, 0)
        return len(levels)

    def _explore(self, aim: Aim, draws: int, least_mass: float = 0) -> Piloted:
        """A new ladder. It has no levels if no frame fails on it."""
        self._ladder = self._ladder._replace(aim=aim)
        self._draws, self._count = list[Draws](), draws
        self._scores, self._failures, self._weights = np.zeros((3, 0))
        self._descend(least_mass)
        errors = 0
        for _ in range(_MOST_RUNS if self._ladder.levels else 0):
            self._fit_threshold()
            # Half go where the rate's errors should lie, and half where errors are just countable.
            found, seen = self._allocation(), np.count_nonzero(self._failures)
            aims = np.array([found.parts, np.sqrt(found.failing)]) / (1 + found.failing / _OFTEN)
            shares = (aims / aims.sum(axis=1, keepdims=True)).mean(axis=0)
            self._try(self._rng.choice(len(shares), self._size, p=shares))
            errors += int(np.count_nonzero(self._failures) - seen)
            if errors >= _ENOUGH_ERRORS:
                break
        self._fit_threshold()
        needed = np.count_nonzero(self._allocation().parts[::-1].cumsum() > _NEGLIGIBLE)
        often = self._ladder.strata_of(np.sort(self._scores[self._failures > 0])[-_TRIED // 4 :])
        return self._cut(int(max([needed, *often])) if self._failures.any() else 0)

    def _cut(self, levels: int) -> Piloted:
        self._ladder = self._ladder._replace(levels=self._ladder.levels[:levels])
        found, kept = self._allocation(), len(self._ladder.levels)
        rate = float(self._ladder.masses @ found.failing) if kept else 0
        sample = np.array([each.white[0, :: self._count // _SAMPLED] for each in self._draws])
        ladder = self._ladder._replace(shares=found.shares)
        return Piloted(ladder, rate, found.variance, sample[1 : kept + 1])

    def _descend(self, least_mass: float) -> None:
        levels = list[Level]()
        terrain = self._inputs.terrain(self._ladder.aim)
        for level, draws in islice(survey(terrain, self._count, self._rng), _MOST_LEVELS):
            levels.append(level)
            # In single precision, since a wide band has hundreds of inputs on each of many levels.
            self._draws.append(draws._replace(white=draws.white.astype(np.complex64)))
            self._try(np.full(_TRIED, len(levels) - 1))
            failing = np.minimum(self._failures[-_TRIED:], 1).mean()
            if (
                failing >= _FAILING
                or self._failures.sum() >= _TRIED // 2
                or level.mass < least_mass
            ):
                break
        self._tops = np.array([level.top for level in levels[1:]])
        # Among the draws of a mild goal, those that fail may be too few to have been met so far.
        kept = tuple(levels[1:]) if self._failures.any() or least_mass else ()
        self._ladder = self._ladder._replace(levels=kept)

    def _try(self, levels: Array) -> None:
        """Send a frame over a draw under each of these levels."""
        picks = list(zip(levels, self._rng.integers(self._count, size=len(levels)), strict=True))
        end_if_halted()
        white = np.array([self._draws[k].white[0, i] for k, i in picks], complex)
        point, aim = self._inputs.point(white)[0], self._ladder.aim
        frames, ratios, sides = point.frames(next(self._batches)), np.ones(len(white)), None
        losses = point.losses(frames, [aim.kind], [aim.rounds])
        if threshold := self._ladder.threshold:
            leaning = threshold.leaning(losses[0])
            (ratios,), sides = lean(point, frames, [leaning], 0 * levels, self._rng)
        outcomes = point.decode(frames, point.loop(frames), [self._rules])[0][:, 0]
        failed = late_frames(outcomes, aim.rounds)
        self._scores = np.append(self._scores, [self._draws[k].scores[0, i] for k, i in picks])
        self._losses += [each.by_part(sides) for each in losses]
        self._failed.append(failed)
        self._failures = np.append(self._failures, failed / ratios)
        self._weights = np.append(self._weights, 1 / ratios)

    def _fit_threshold(self) -> None:
        """To the latest frames that hold enough errors, since those lie nearest to the rate's."""
        failed = np.hstack(self._failed)[::-1]
        if self._losses and self._ladder.levels:
            count = np.searchsorted(failed.cumsum(), _ENOUGH_ERRORS) + self._size
            losses = np.vstack(self._losses)[::-1][:count]
            threshold = Threshold.fitted(losses, failed[:count], self._ladder.aim.importance)
            self._ladder = self._ladder._replace(threshold=threshold)

    def _allocation(self) -> Allocation:
        """Counted errors show only the deep strata. A sharp threshold also foretells mild ones."""
        masses, strata = self._ladder.masses, self._ladder.strata_of(self._scores)
        failing, threshold = failing_shares(masses, strata, self._failures), self._ladder.threshold
        # A frame's mean square is the failing share. Leaning takes it to the power 1.3.
        counted = allocation(masses, failing, failing ** (0.65 if threshold else 0.5))
        if not (threshold and threshold.is_sharp):
            return counted
        chances = threshold.chance(np.vstack(self._losses)[-len(strata) :] @ threshold.importance)
        failing, needs = (
            rising_means(strata, x * self._weights, len(masses)) for x in (chances, need(chances))
        )
        foretold = allocation(masses, failing, needs)
        return counted._replace(shares=(counted.shares + foretold.shares) / 2)
