"""Which parts of a word matter, from frames that are sent as a run will send them.

The errors that are quickest to find lie on deep fades, where all bits of a word matter about alike.
Those that make up the rate lie on milder channels, which strike just the bits that the decoder
needs most. An importance that is fitted to the former leads away from the latter.
"""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.halting import end_if_halted
from simulate.engine.inputs import Inputs
from simulate.engine.leaning import importance_of
from simulate.engine.levels import Ladder, Plan
from simulate.engine.point import Point
from simulate.engine.tally import late_frames
from simulate.link import Rule

_ENOUGH_ERRORS, _LEAST_ERRORS, _MOST_RUNS = 600, 30, 32
_CAPPED_SHARE = 0.03  # of the errors, which are the heaviest


def emphasis_of(weights: Array, failed: Array) -> Array:
    """The root of each frame's weight, scaled so that the errors add up to their effective count.

    By the weights themselves, a handful of errors would decide the fit.
    """
    roots = np.sqrt(np.minimum(weights, np.quantile(weights[failed], 1 - _CAPPED_SHARE)))
    return roots * roots[failed].sum() / np.square(roots[failed]).sum()


def rehearsed_importance(
    point: Point,
    rules: Sequence[Rule],
    ladder: Ladder,
    draws: Array,
    batches: Iterator[int],
    rng: np.random.Generator,
) -> Array | None:
    """`draws` are the true ones and then those under each level.

    If too few frames fail, the importance stays that of the ladder's threshold.
    """
    if not ladder.threshold:
        return None
    start = ladder.threshold.importance
    inputs, plan, aim = Inputs(point), Plan((ladder,)), ladder.aim
    terrain, size = inputs.terrain(aim), point.link.family.run_size
    # A draw under a level may lie in any stratum from there on.
    densities = np.cumsum(ladder.shares / [1, *(level.mass for level in ladder.levels)])
    losses, failed, weights = list[Array](), list[Array](), list[Array]()
    for batch in islice(batches, _MOST_RUNS):
        end_if_halted()
        levels = rng.choice(len(ladder.shares), size, p=ladder.shares)
        white = draws[levels, rng.integers(draws.shape[1], size=size)].astype(complex)
        density = densities[terrain.strata(ladder.levels, white)]
        some = plan.point_of(inputs, white, np.ones(size), density[None])
        frames = some.frames(batch)
        outcomes = some.decode(frames, some.loop(frames), [rules])[0][:, 0]
        losses.append(some.losses(frames, [aim.kind], [aim.rounds])[0].by_part(None))
        failed.append(late_frames(outcomes, aim.rounds))
        weights.append(frames.weight)
        if np.count_nonzero(failed) >= _ENOUGH_ERRORS:
            break
    if np.count_nonzero(failed) < _LEAST_ERRORS:
        return start
    emphasis = emphasis_of(np.hstack(weights), np.hstack(failed))
    return importance_of(np.vstack(losses), np.hstack(failed), emphasis, start)
