"""The unit of work that a thread or a Dask worker runs, and the flags that stop it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Point, rule_table
from simulate.engine.tally import Tally, Task, tally_frames
from simulate.link import Rule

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
    point: Point
    index: int
    rules: Mapping[str, list[Rule]]
    starts: Mapping[str, int]  # each decoder's first frame that is not yet counted
    stop: int
    probed: Collection[str] = ()  # the decoders that get a probe with each frame


def _probe(batch: Batch, spec: str, frames: slice, token: str) -> Array:
    if spec not in batch.probed or frames.start >= frames.stop:
        return np.zeros(0)
    rules = [batch.rules[spec]]
    probes = batch.point.probes(batch.index, rules).part(frames.start, frames.stop)
    worth = batch.point.probe_loop(probes, stop_flag(token)).decode(rule_table(rules))[:, 0]
    return worth * probes.weight[: len(worth)]


def run_batch(batch: Batch, token: str) -> dict[str, Tally]:
    """Each decoder's tally. After `halt` it covers the frames and probes that were finished."""
    point, first = batch.point, min(batch.starts.values())
    frames = point.frames(batch.index).part(first, batch.stop)
    loop = point.loop(frames, stop_flag(token))
    outcomes, nodes = loop.decode(rule_table([batch.rules[spec] for spec in batch.starts]))
    outage = loop.information < point.link.rate_at(point.snr_db)
    tallies = {}
    for column, (spec, start) in enumerate(batch.starts.items()):
        counted = slice(start - first, len(outcomes))
        tallies[spec] = tally_frames(
            Task(spec, point.snr_db, point.sampler),
            frames.weight[counted],
            outcomes[counted, column],
            nodes[counted, column],
            outage[counted],
            point.link,
            batch.rules[spec],
            _probe(batch, spec, slice(start, first + len(outcomes)), token),
        )
    return tallies
