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
from simulate.engine._leaning import density_of, draw_signs
from simulate.engine.inputs import Inputs
from simulate.engine.leaning import Losses, Threshold
from simulate.engine.point import LEVELS_STREAM, Frames, Point
from simulate.fading.mixtures import PLAIN_SHARE
from simulate.levels.ladder import Level, Terrain, descend
from simulate.link import Link

LEAST_RUNS = 20  # for a standard error
RUNS_TOGETHER = 8


def frames_together(link: Link, sampler: str) -> int:
    """Those that a worker gets at once. Several runs descend together, since that is quicker."""
    return RUNS_TOGETHER * link.family.run_size if sampler == "levels" else link.family.batch_size


class Ladder(NamedTuple):
    """Its strata lie above the first level, between each two, and under the last."""

    kind: str  # of its score
    rounds: int
    levels: tuple[Level, ...]
    shares: Array  # of all frames, for each stratum
    draws: int  # in a run
    threshold: Threshold | None = None  # that its noise leans towards
    importance: Array | None = None  # of the frame's parts in its score, unless all count alike

    @property
    def aim(self) -> tuple[str, int, Array | None]:
        return self.kind, self.rounds, self.importance

    @property
    def masses(self) -> Array:
        """Of its strata, by the pilot run."""
        return -np.diff([1, *(level.mass for level in self.levels), 0])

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
        terrains = [inputs.terrain(*ladder.aim) for ladder in self.ladders]
        for ladder, terrain, first in zip(self.ladders, terrains, firsts, strict=False):
            _fill(white, masses, strata - first, ladder, terrain, rng)
        for k, (ladder, terrain) in enumerate(zip(self.ladders, terrains, strict=True)):
            found = ladder.strata_of(terrain.score(white.reshape(masses.size, -1)))
            densities[:, k] = (ladder.shares / ladder.masses)[found].reshape(masses.shape)
        runs = zip(
            white, masses, np.searchsorted(firsts, strata, "right") - 1, densities, strict=True
        )
        return [partial(self._point, inputs, *run) for run in runs]

    def _point(
        self, inputs: Inputs, white: Array, masses: Array, sources: Array, densities: Array
    ) -> Point:
        point, weight = inputs.point(white)

        def weigh(frames: Frames, rng: np.random.Generator) -> Array:
            ratios = lean(point, frames, self.ladders, sources, rng)[0]
            return weight * masses / (PLAIN_SHARE + (densities * ratios).sum(axis=0))

        return replace(point, weigh=weigh)


def lean(
    point: Point,
    frames: Frames,
    ladders: Sequence[Ladder],
    sources: Array,
    rng: np.random.Generator,
) -> tuple[Array, list[Losses], Array]:
    """Let each frame's noise lean as its source among the ladders has it.

    Gives each ladder's density of the signs over the true one, the losses for each, and the signs.
    """
    ratios, kinds = np.ones((len(ladders), len(sources))), {ladder.kind for ladder in ladders}
    losses = point.losses(frames, kinds, [ladder.rounds for ladder in ladders])
    signs = np.ones((len(sources), max((x.halves.shape[1] for x in losses), default=0)), np.int8)
    tilts = {k: x.threshold.tilts(losses[k]) for k, x in enumerate(ladders) if x.threshold}
    for k, (halves, each) in tilts.items():
        draw_signs(halves, each * (sources == k), signs, int(rng.integers(2**63)))
    for k, (halves, each) in tilts.items():
        ratios[k] = density_of(halves, each, signs)
    if tilts:
        point.flip(frames, signs)
    return ratios, losses, signs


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
        inside, (run, frame) = draws.scores >= floors[k], np.nonzero(strata == k)
        members, counts = np.argsort(~inside, axis=1, kind="stable"), inside.sum(axis=1)[run]
        picked = members[run, (rng.random(len(run)) * counts).astype(int)]
        white[run, frame] = draws.white[run, picked]
        masses[run, frame] = draws.mass[run] * counts / ladder.draws / expected[k]
