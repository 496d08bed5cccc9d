"""The unit of work that a thread or a Dask worker runs, and the flags that stop it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Point, rule_table
from simulate.engine.tally import Tally, Task, tally_frames, tally_probes
from simulate.link import Link, Rule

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


def probe_batch_size(link: Link) -> int:
    """Smaller than a batch of frames, so that few probes run after there are enough."""
    return max(link.family.batch_size // 4, 50)


def aim_of(rules: Sequence[Rule]) -> tuple[object, ...]:
    """All that a decoder's probes depend on."""
    return tuple(rule.search != "SKIP" and rule.acceptance for rule in rules[:-1])


def _run_probes(batch: Batch, token: str) -> dict[str, Tally]:
    point, first = batch.point, min(batch.starts.values())
    decoders = [batch.rules[spec] for spec in batch.starts]
    size, last_round = probe_batch_size(point.link), math.isfinite(point.probed_margin)
    probes = point.probes(batch.index, decoders[:1], size, last_round=last_round)
    probes = probes.part(first, batch.stop)
    worth = point.probe_loop(probes, stop_flag(token)).decode(rule_table(decoders))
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


def run_batch(batch: Batch, token: str) -> dict[str, Tally]:
    """Each decoder's tally. After `halt` it covers the frames or probes that were finished."""
    if isinstance(batch, ProbeBatch):
        return _run_probes(batch, token)
    point, first = batch.point, min(batch.starts.values())
    frames = point.frames(batch.index).part(first, batch.stop)
    loop = point.loop(frames, stop_flag(token))
    outcomes, nodes = point.decode(frames, loop, [batch.rules[spec] for spec in batch.starts])
    margins = loop.information - point.link.rate_at(point.snr_db)
    tallies = {}
    for column, (spec, start) in enumerate(batch.starts.items()):
        counted = slice(start - first, len(outcomes))
        tallies[spec] = tally_frames(
            Task(spec, point.snr_db, point.sampler),
            frames.weight[counted],
            outcomes[counted, column],
            nodes[counted, column],
            margins[counted] < 0,
            margins[counted, -1] >= point.probed_margin,
            point.link,
            batch.rules[spec],
        )
    return tallies
