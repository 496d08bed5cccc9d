"""The frames of the sampler `levels`: real ones, over channels from every stratum of some ladders.

Each round that the decoder answers in has a ladder. A frame's weight divides by the density of all.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.engine._leaning import density_of, draw_sides
from simulate.engine.inputs import Aim, Inputs
from simulate.engine.leaning import Leaning, Threshold
from simulate.engine.point import LEVELS_STREAM, Frames, Point
from simulate.fading.mixtures import PLAIN_SHARE
from simulate.levels.ladder import Level, Terrain, descend
from simulate.link import Link

LEAST_RUNS = 20  # for a standard error
RUNS_TOGETHER = 8
_RESAMPLED = 0.75  # of the frames of a ladder whose threshold tells which are likely to fail


def frames_together(link: Link, sampler: str) -> int:
    """Those that a worker gets at once. Several runs descend together, since that is quicker."""
    return RUNS_TOGETHER * link.family.run_size if sampler == "levels" else link.family.batch_size


class Ladder(NamedTuple):
    """Its strata lie above the first level, between each two, and under the last."""

    aim: Aim
    levels: tuple[Level, ...]
    shares: Array  # of all frames, for each stratum
    draws: int  # in a run
    threshold: Threshold | None = None  # that its frames lean towards

    @property
    def masses(self) -> Array:
        """Of its strata, by the pilot run."""
        return -np.diff([1, *(level.mass for level in self.levels), 0])

    def down_to(self, mass: float) -> "Ladder":
        """Without the levels of less mass. Its last stratum gets their frames."""
        kept = sum(level.mass >= mass for level in self.levels)
        shares = np.append(self.shares[:kept], self.shares[kept:].sum())
        return self._replace(levels=self.levels[:kept], shares=shares)

    def strata_of(self, scores: Array) -> Array:
        return np.searchsorted([-level.top for level in self.levels], -scores)


@dataclass(frozen=True, eq=False)
class Plan:
    """What a pilot run has settled for one decoder. Any plan gives unbiased weights.

    Its ladders leave a tenth of the frames to the true law.
    """

    ladders: tuple[Ladder, ...]

    def points(self, point: Point, index: int) -> list[partial[Point]]:
        """The runs that go together under this index. Each gives the point of one batch."""
        inputs, rng = Inputs(point), point.generator_of(index, LEVELS_STREAM)
        size, shares = point.link.family.run_size, np.concatenate([x.shares for x in self.ladders])
        # Each stratum gets its share to within one frame, in an order that biases no first part.
        places = (np.arange(size) + rng.random((RUNS_TOGETHER, 1))) / size
        strata = rng.permuted(np.searchsorted(shares.cumsum(), places), axis=1)
        white, masses = np.empty((*strata.shape, len(inputs.reach)), complex), np.ones(strata.shape)
        is_true = strata == len(shares)
        white[is_true] = standard_channels(rng, (is_true.sum(), len(inputs.reach)))
        firsts = np.cumsum([0, *(len(ladder.shares) for ladder in self.ladders)])
        densities = np.empty((RUNS_TOGETHER, len(self.ladders), size))
        terrains = [inputs.terrain(ladder.aim) for ladder in self.ladders]
        for ladder, terrain, first in zip(self.ladders, terrains, firsts, strict=False):
            _fill(white, masses, strata - first, ladder, terrain, rng)
        for k, (ladder, terrain) in enumerate(zip(self.ladders, terrains, strict=True)):
            found = terrain.strata(ladder.levels, white.reshape(masses.size, -1))
            densities[:, k] = (ladder.shares / ladder.masses)[found].reshape(masses.shape)
        runs = zip(white, masses, densities, strict=True)
        return [partial(self.point_of, inputs, *run) for run in runs]

    def point_of(self, inputs: Inputs, white: Array, masses: Array, densities: Array) -> Point:
        """Of one run. `densities` are ladders x frames, each over that of the true law."""
        point, weight = inputs.point(white)
        mixed = PLAIN_SHARE + densities.sum(axis=0)
        weigh = partial(self._weigh, point, weight * masses / mixed, densities / mixed)
        return replace(point, weigh=weigh)

    def _weigh(
        self, point: Point, weight: Array, shares: Array, frames: Frames, rng: np.random.Generator
    ) -> Frames:
        """Where frames can lean, they are first resampled by their need.

        `shares` say how much of each frame is each ladder's. A copy's weight divides by how many
        like it were to be expected, from all ladders and with its sides.
        """
        leaning = [k for k, ladder in enumerate(self.ladders) if ladder.threshold]
        if not leaning:
            return replace(frames, weight=weight)
        aims = [ladder.aim for ladder in self.ladders]
        losses = point.losses(frames, {aim.kind for aim in aims}, [aim.rounds for aim in aims])
        leanings = [
            x.threshold.leaning(y) for x, y in zip(self.ladders, losses, strict=True) if x.threshold
        ]
        copies = np.vstack([shares[leaning], 1 - shares[leaning].sum(axis=0)])
        for row, each in zip(copies, leanings, strict=False):
            if each.needs is not None:
                wanted = weight * each.needs + 1e-300
                row += _RESAMPLED * (wanted / wanted.sum() * row.sum() - row)
        places = np.searchsorted(copies.cumsum()[:-1], np.arange(len(weight)) + rng.random())
        sources, picked = np.divmod(rng.permutation(places), len(weight))
        frames, copies = frames.take(picked), copies[:, picked]
        copies[:-1] *= lean(point, frames, [x.take(picked) for x in leanings], sources, rng)[0]
        return replace(frames, weight=weight[picked] / copies.sum(axis=0), copy_of=picked)


def lean(
    point: Point,
    frames: Frames,
    leanings: Sequence[Leaning],
    sources: Array,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Let each frame lean as its source among these has it.

    Gives each one's density of the sides over the true one, and the sides.
    """
    sides = np.zeros((len(sources), max(x.deviations.shape[1] for x in leanings)), np.int8)
    for k, each in enumerate(leanings):
        draw_sides(each.deviations, each.tilts * (sources == k), sides, int(rng.integers(2**63)))
    point.turn(frames, sides)
    return np.array([density_of(x.deviations, x.tilts, sides) for x in leanings]), sides


def _fill(
    white: Array,
    masses: Array,
    strata: Array,
    ladder: Ladder,
    terrain: Terrain,
    rng: np.random.Generator,
) -> None:
    """Give this ladder's frames their inputs, and their run's mass over the pilot's."""
    floors, expected = [*(level.top for level in ladder.levels), -np.inf], ladder.masses
    for k, draws in enumerate(descend(terrain, ladder.levels, len(white), ladder.draws, rng)):
        scores = draws.scores
        if terrain.near and k < len(ladder.levels):
            scores = terrain.near(floors[k], draws.white.reshape(scores.size, -1))
            scores = scores.reshape(draws.scores.shape)
        inside = scores >= floors[k] if k < len(ladder.levels) else np.ones(scores.shape, bool)
        run, frame = np.nonzero(strata == k)
        members, counts = np.argsort(~inside, axis=1, kind="stable"), inside.sum(axis=1)[run]
        picked = members[run, (rng.random(len(run)) * counts).astype(int)]
        white[run, frame] = draws.white[run, picked]
        masses[run, frame] = draws.mass[run] * counts / ladder.draws / expected[k]
