"""Runs one SNR point: hands out batches, and counts their tallies in index order."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from simulate.engine.batch import Batch, run_batch
from simulate.engine.point import Point
from simulate.engine.simulation import simulation_of
from simulate.engine.stopping import frames_to_go, stop_reason
from simulate.engine.tally import Tally
from simulate.results.record import Cell, Record
from simulate.study.study import Study
from simulate.sweeps.pilot import Pilot
from simulate.sweeps.pools import Pool

_TICK_SECONDS, _GUESS_SECONDS, _LAST_WAIT_SECONDS = 0.1, 0.5, 3


class PointRun:
    """Each change to the record is one assignment, so an interrupt never finds it half done."""

    def __init__(self, study: Study, point: Point, record: Record) -> None:
        self._targets, self._point, self._cells = study.targets, point, record.cells
        self._size = study.link.family.batch_size
        self._rules = {d.spec: d.rules(study.link, point.snr_db) for d in study.decoders}
        setting = record.settings[point.snr_db]
        self._readers = {
            spec: simulation_of(study.link).reader(
                study.link, point.snr_db, point.sampler, setting.outage, rules
            )
            for spec, rules in self._rules.items()
        }
        self._probed = {
            s for s, reader in self._readers.items() if reader.needs_probes(study.sampler)
        }
        self._started, self._counted = time.monotonic(), 0
        self._guess: tuple[float, float | None] = (0.0, None)  # until when it holds, and its value
        self._pilot: Pilot | None = None
        self._workers = 1
        # For each decoder that still runs: the frames of this seed handed out, and their limit.
        self._issued: dict[str, int] = {}
        self._limit: dict[str, int] = {}
        for spec in self._rules:
            cell = self._cells.get((spec, point.snr_db))
            counted = cell.seeds.get(point.seed, 0) if cell else 0
            self._issued[spec] = counted
            self._limit[spec] = self._targets.max_frames - (
                cell.tally.frames - counted if cell else 0
            )
            if cell:
                self._judge(cell)

    def _judge(self, cell: Cell) -> None:
        spec, counted = cell.tally.task.decoder, cell.seeds.get(self._point.seed, 0)
        reason = stop_reason(cell.tally, counted, self._size, self._targets, self._readers[spec])
        self._cells[spec, self._point.snr_db] = cell._replace(stop_reason=reason or "interrupted")
        if reason:
            del self._issued[spec]

    def _next_batch(self) -> Batch | None:
        wanting = {spec: done for spec, done in self._issued.items() if done < self._limit[spec]}
        if not wanting:
            return None
        index = min(wanting.values()) // self._size
        offset = index * self._size
        starts = {
            spec: done - offset for spec, done in wanting.items() if done < offset + self._size
        }
        stop = min(self._size, *(self._limit[spec] - offset for spec in starts))
        starts = {spec: start for spec, start in starts.items() if start < stop}
        self._issued |= dict.fromkeys(starts, offset + stop)
        return Batch(self._point.for_batch(index), index, self._rules, starts, stop, self._probed)

    def _count(self, tallies: dict[str, Tally]) -> None:
        if self._pilot and not self._counted:
            self._pilot.end()
        self._counted += max(tally.frames for tally in tallies.values())
        for spec, tally in tallies.items():
            if spec in self._issued and tally.frames:
                cell = Cell(tally, {self._point.seed: tally.frames}, "")
                known = self._cells.get((spec, self._point.snr_db))
                self._judge(known.plus(cell) if known else cell)

    def is_below(self, spec: str) -> bool:
        """Whether the decoder's error rate is under `stop_below`. A doubtful one is not."""
        floor, cell = self._targets.stop_below, self._cells.get((spec, self._point.snr_db))
        if floor is None or cell is None:
            return False
        fer = self._readers[spec].error_rates(cell.tally.sums, cell.tally.frames)[0]
        return fer.trusted and (fer.value or fer.high) < floor

    def seconds_left(self) -> float | None:
        """A guess from the pace so far, or None before there is one."""
        if time.monotonic() > self._guess[0]:
            self._guess = time.monotonic() + _GUESS_SECONDS, self._seconds_left()
        return self._guess[1]

    def _seconds_left(self) -> float | None:
        cells = {spec: self._cells.get((spec, self._point.snr_db)) for spec in self._issued}
        to_go = [
            frames_to_go(cell.tally, self._targets, self._readers[spec])
            if cell
            else max(self._targets.min_frames, min(self._size, self._targets.max_frames))
            for spec, cell in cells.items()
        ]
        spent = time.monotonic() - self._started
        if self._counted:
            pace = spent / self._counted
        elif self._pilot and self._pilot.seconds_a_frame:
            pace = self._pilot.seconds_a_frame / self._workers
        else:
            return None
        allowed = (self._targets.max_time or math.inf) - spent
        return max(min(max(to_go, default=0) * pace, allowed), 1e-3)

    def run(self, pool: Pool, tick: Callable[[], None]) -> None:
        """Call `tick` after each batch, and several times a second."""
        token = uuid.uuid4().hex
        pending: deque[Any] = deque()
        deadline = time.monotonic() + (self._targets.max_time or math.inf)
        try:
            while self._issued and time.monotonic() < deadline:
                while len(pending) < pool.width() and (batch := self._next_batch()):
                    pending.append(pool.submit(run_batch, batch, token))
                    if not self._pilot:
                        self._pilot, self._workers = Pilot(batch), max(pool.width() // 2, 1)
                with suppress(TimeoutError):
                    self._count(pending[0].result(_TICK_SECONDS))
                    pending.popleft()
                tick()
        finally:
            if self._pilot:
                self._pilot.end()
            if pending:
                pool.halt(token)
        if self._issued and pending:
            # Out of time. The oldest batch's finished frames still follow on from those counted.
            with suppress(TimeoutError):
                self._count(pending[0].result(_LAST_WAIT_SECONDS))
        for key in ((spec, self._point.snr_db) for spec in self._issued):
            if key in self._cells:
                self._cells[key] = self._cells[key]._replace(stop_reason="max_time")
