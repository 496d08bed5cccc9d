"""Which batch of an SNR point comes next.

Each batch of frames is followed by the probes that keep up with it, for the decoders that still
want any. Tallies are counted in this order, so no result depends on the workers' timing.
"""

from collections.abc import Mapping

from simulate.engine.batch import Batch, LevelsBatch, ProbeBatch, probe_batch_size
from simulate.engine.levels import Plan, frames_together
from simulate.engine.point import Point
from simulate.link import Rule
from simulate.link.rules import aim_of
from simulate.results.record import Cell


class Schedule:
    """A decoder leaves `frames` when it stops, and `probes` when it has enough of those."""

    def __init__(self, point: Point, rules: dict[str, list[Rule]], max_frames: int) -> None:
        self._point, self._rules, self._max_frames = point, rules, max_frames
        self.frames: dict[str, int] = {}  # of this seed, that have been handed out
        self.probes: dict[str, int] = {}  # of all seeds
        self._others: dict[str, int] = {}  # the frames of other seeds
        self.plans: dict[str, Plan] = {}  # under the sampler `levels`

    def add(self, spec: str, cell: Cell | None, *, with_probes: bool) -> None:
        """Go on from what a decoder has counted."""
        self.frames[spec] = cell.seeds.get(self._point.seed, 0) if cell else 0
        self._others[spec] = cell.tally.frames - self.frames[spec] if cell else 0
        if with_probes:
            self.probes[spec] = cell.tally.probes if cell else 0

    def next_batch(self) -> Batch | None:
        return self._next_probes() or self._next_frames()

    def _next_frames(self) -> Batch | None:
        ends = {spec: self._max_frames - self._others[spec] for spec in self.frames}
        behind = [spec for spec, end in ends.items() if self.frames[spec] < end]
        if behind and self._point.sampler == "levels":  # each decoder has frames of its own
            spec = min(behind, key=self.frames.__getitem__)
            ends = {spec: ends[spec]}
        size = frames_together(self._point.link, self._point.sampler)
        if not (share := _take(self.frames, ends, size)):
            return None
        index, starts, stop = share
        if self._point.sampler == "levels":
            return LevelsBatch(self._point, index, self._rules, starts, stop, self.plans[spec])
        return Batch(self._point.for_batch(index), index, self._rules, starts, stop)

    def _next_probes(self) -> Batch | None:
        ends = {spec: self.frames[spec] + self._others[spec] for spec in self.probes}
        behind = [spec for spec, done in self.probes.items() if done < ends[spec]]
        if not behind:
            return None
        aim = aim_of(self._rules[min(behind, key=self.probes.__getitem__)])
        ends = {spec: ends[spec] for spec in behind if aim_of(self._rules[spec]) == aim}
        share = _take(self.probes, ends, probe_batch_size(self._point.link))
        return share and ProbeBatch(self._point, share[0], self._rules, *share[1:])


def _take(
    issued: dict[str, int], ends: Mapping[str, int], size: int
) -> tuple[int, dict[str, int], int] | None:
    """Hand out the first batch that any decoder lacks: its index, their starts in it, its stop."""
    wanting = {spec: issued[spec] for spec, end in ends.items() if issued[spec] < end}
    if not wanting:
        return None
    index = min(wanting.values()) // size
    offset = index * size
    starts = {spec: done - offset for spec, done in wanting.items() if done < offset + size}
    stop = min(size, *(ends[spec] - offset for spec in starts))
    starts = {spec: start for spec, start in starts.items() if start < stop}
    issued |= dict.fromkeys(starts, offset + stop)
    return index, starts, stop
