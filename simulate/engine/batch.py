"""The unit of work that a thread or a Dask worker runs, and the flags that stop it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.halting import HaltedError, end_if_halted, stop_flag_of_batch
from simulate.engine.levels import Plan
from simulate.engine.point import Point
from simulate.engine.tally import Tally, Task, of_runs, tally_frames, tally_probes
from simulate.link import Link, Rule

_Result = TypeVar("_Result")
_stop_flags: dict[str, Array] = {}


def stop_flag(token: str) -> Array:
    """The flag that this process's kernels watch while they work under `token`."""
    for old in list(_stop_flags)[:-1000]:
        _stop_flags.pop(old, None)
    return _stop_flags.setdefault(token, np.zeros(1, np.int8))


def halt(token: str) -> None:
    stop_flag(token)[0] = 1


@dataclass(frozen=True)
class Batch:
    """The frames of one index, for several decoders."""

    point: Point
    index: int
    rules: Mapping[str, list[Rule]]
    starts: Mapping[str, int]  # each decoder's first frame that is not yet counted
    stop: int


class ProbeBatch(Batch):
    """The same for probes. Its decoders have one `aim_of`, and so get the same probes."""


@dataclass(frozen=True)
class LevelsBatch(Batch):
    """The runs that descend together, for one decoder."""

    plan: Plan


def probe_batch_size(link: Link) -> int:
    """Smaller than a batch of frames, so that few probes run after there are enough."""
    return max(link.family.batch_size // 4, 50)


def _run_probes(batch: Batch, token: str) -> dict[str, Tally]:
    point, first = batch.point, min(batch.starts.values())
    decoders = [batch.rules[spec] for spec in batch.starts]
    size, last_round = probe_batch_size(point.link), math.isfinite(point.probed_margin)
    probes = point.probes(batch.index, decoders[:1], size, last_round=last_round)
    probes = probes.part(first, batch.stop)
    worth = point.probe_worth(probes, stop_flag(token), decoders)
    worth *= probes.weight[: len(worth), None]
    rounds, pooled = probes.aims["rounds"][: len(worth)], probes.pooled[: len(worth)]
    return {
        spec: tally_probes(
            Task(spec, point.snr_db, point.sampler),
            worth[start - first :, column],
            rounds[start - first :],
            pooled[start - first :],
            point.link.L,
        )
        for column, (spec, start) in enumerate(batch.starts.items())
    }


def run_until_halted(work: Callable[[], _Result], token: str) -> _Result | None:
    earlier = stop_flag_of_batch.set(stop_flag(token))
    try:
        end_if_halted()
        return work()
    except HaltedError:
        return None
    finally:
        stop_flag_of_batch.reset(earlier)


def run_batch(batch: Batch, token: str) -> dict[str, Tally]:
    """Each decoder's tally. After `halt` it covers the frames or probes that were finished."""
    if isinstance(batch, LevelsBatch):
        return run_until_halted(lambda: _run_levels(batch, token), token) or {}
    run = _run_probes if isinstance(batch, ProbeBatch) else _run_frames
    return run_until_halted(lambda: run(batch, token), token) or {}


def _run_frames(batch: Batch, token: str) -> dict[str, Tally]:
    point, first = batch.point, min(batch.starts.values())
    frames = point.frames(batch.index).part(first, batch.stop)
    loop = point.loop(frames, stop_flag(token))
    outcomes, nodes = point.decode(frames, loop, [batch.rules[spec] for spec in batch.starts])
    information, rate = loop.information, point.link.rate_at(point.snr_db)
    tallies = {}
    for column, (spec, start) in enumerate(batch.starts.items()):
        counted = slice(start - first, len(outcomes))
        tallies[spec] = tally_frames(
            Task(spec, point.snr_db, point.sampler),
            frames.weight[counted],
            outcomes[counted, column],
            nodes[counted, column],
            information[counted] / rate,
            information[counted, -1] - rate >= point.probed_margin,
            point.link,
            batch.rules[spec],
        )
    return tallies


def _run_levels(batch: LevelsBatch, token: str) -> dict[str, Tally]:
    """Runs add up only together. So frames that go on from others are the whole less those."""
    ((spec, start),), points = batch.starts.items(), batch.plan.points(batch.point, batch.index)
    task, size = Task(spec, batch.point.snr_db, "levels"), batch.point.link.family.run_size

    def up_to(stop: int) -> Tally:
        runs = []
        for place, point in enumerate(points[: -(-stop // size)]):
            index, frames = batch.index * len(points) + place, min(stop - place * size, size)
            run = _run_frames(Batch(point(), index, batch.rules, {spec: 0}, frames), token)[spec]
            if run.frames < frames:
                break
            runs.append(replace(run, task=task))
        if not runs or (start and stop_flag(token)[0]):
            raise HaltedError
        return of_runs(runs)

    return {spec: up_to(batch.stop) - up_to(start) if start else up_to(batch.stop)}
