"""Runs one SNR point: hands out batches, and counts their tallies in index order."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from typing import Any

from simulate.engine.batch import run_batch, run_until_halted
from simulate.engine.planning import pilot_runs, plan_of
from simulate.engine.point import Point
from simulate.engine.simulation import reader_of
from simulate.engine.stopping import Span, frames_needed, probes_needed, probes_suffice, stop_reason
from simulate.engine.tally import Tally
from simulate.results.record import Cell, Record
from simulate.study.study import Study
from simulate.sweeps.pace import Pace
from simulate.sweeps.pools import Pool
from simulate.sweeps.schedule import Schedule

_TICK_SECONDS, _LAST_WAIT_SECONDS = 0.1, 3


class PointRun:
    """Each change to the record is one assignment, so an interrupt never finds it half done."""

    def __init__(self, study: Study, point: Point, record: Record) -> None:
        self._targets = study.targets.under(point.sampler)
        self._point, self._cells = point, record.cells
        self._rules = {d.spec: d.rules(study.link, point.snr_db) for d in study.decoders}
        setting = record.settings[point.snr_db]
        self._readers = {
            spec: reader_of(
                study.link, point.snr_db, point.sampler, setting.outage, rules, point.older_sampler
            )
            for spec, rules in self._rules.items()
        }
        self._older_seeds = frozenset([point.seed] if point.older_sampler else [])
        self._schedule = Schedule(point, self._rules, self._targets.max_frames)
        self._pace = Pace(study.targets.max_time)
        for spec, reader in self._readers.items():
            cell = self._cell(spec)
            # A weighted rate that has probes is read from them, so they must go on.
            has_probes = bool(cell and cell.tally.probes) and point.sampler != "plain"
            with_probes = has_probes or reader.needs_probes(study.sampler)
            self._schedule.add(spec, cell, with_probes=with_probes)
            if cell:
                self._judge(cell)

    def _cell(self, spec: str) -> Cell | None:
        return self._cells.get((spec, self._point.snr_db))

    def _judge(self, cell: Cell) -> None:
        """A decoder stops only once its probes are enough, or have caught up with its frames."""
        tally, schedule, reason = cell.tally, self._schedule, None
        spec, reader = tally.task.decoder, self._readers[tally.task.decoder]
        if spec in schedule.probes and probes_suffice(tally, self._targets, reader):
            del schedule.probes[spec]
        if spec not in schedule.probes or tally.probes >= tally.frames:
            reason = stop_reason(tally, cell.seeds.get(self._point.seed, 0), self._targets, reader)
        self._cells[spec, self._point.snr_db] = cell._replace(stop_reason=reason or "interrupted")
        if reason:
            del schedule.frames[spec]
            schedule.probes.pop(spec, None)

    def _count(self, tallies: dict[str, Tally]) -> None:
        for spec, tally in tallies.items():
            wanted = self._schedule.probes if tally.probes else self._schedule.frames
            if spec in wanted and (tally.frames or tally.probes):
                cell = Cell(tally, {self._point.seed: tally.frames}, "", self._older_seeds)
                known = self._cell(spec)
                self._judge(known.plus(cell) if known else cell)
        running = len(self._schedule.frames) + len(self._schedule.probes)
        self._pace.count(max((tally.frames for tally in tallies.values()), default=0), running)

    def is_below(self, spec: str) -> bool:
        """Whether the decoder's error rate is under `stop_below`. A doubtful one is not."""
        floor, cell = self._targets.stop_below, self._cell(spec)
        if floor is None or cell is None:
            return False
        fer = self._readers[spec].error_rates(cell.tally.sums, cell.tally.frames)[0]
        return fer.trusted and (fer.value or fer.high) < floor

    def seconds_left(self) -> float | None:
        """None for as long as that cannot be told to a factor of two or so."""
        return self._pace.seconds_left(self._spans_to_go)

    def _spans_to_go(self) -> list[Span]:
        """The frames of each decoder that still runs, and its probes if those do."""
        spans = []
        for spec in self._schedule.frames:
            cell, reader = self._cell(spec), self._readers[spec]
            tally = cell.tally if cell else None
            frames = frames_needed(tally, self._targets, reader)
            spans.append(Span(*(count - (tally.frames if tally else 0) for count in frames)))
            if spec in self._schedule.probes:
                probes = probes_needed(tally, self._targets, reader, frames)
                spans.append(Span(*(count - (tally.probes if tally else 0) for count in probes)))
        return spans

    def _plan(self, pool: Pool, tick: Callable[[], None]) -> None:
        """Make the pilot runs of the decoders that go on."""
        token, pilots = uuid.uuid4().hex, dict[str, list[Any]]()
        try:
            for spec in self._schedule.frames:
                runs = pilot_runs(self._point, self._rules[spec])
                pilots[spec] = [pool.submit(run_until_halted, run, token) for run in runs]
            for spec, each in pilots.items():
                while wait(each, _TICK_SECONDS).not_done:
                    tick()
                self._schedule.plans[spec] = plan_of(self._point, [x.result() for x in each])
        except BaseException:
            pool.halt(token)
            raise

    def run(self, pool: Pool, tick: Callable[[], None], spent: float = 0) -> None:
        """Call `tick` after each batch, and several times a second.

        The seconds `spent` on the point's set-up count for `max_time`, up to half of it.
        """
        token, schedule, started = uuid.uuid4().hex, self._schedule, time.monotonic()
        if self._point.sampler == "levels":
            self._plan(pool, tick)
        spent += time.monotonic() - started
        pending: deque[Any] = deque()
        allowed = self._targets.max_time or math.inf
        deadline = time.monotonic() + max(allowed - spent, allowed / 2)
        try:
            while schedule.frames and time.monotonic() < deadline:
                while len(pending) < pool.width() and (batch := schedule.next_batch()):
                    pending.append(pool.submit(run_batch, batch, token))
                    if not schedule.probes:
                        self._pace.try_out(batch, max(pool.width() // 2, 1))
                with suppress(TimeoutError):
                    self._count(pending[0].result(_TICK_SECONDS))
                    pending.popleft()
                tick()
        finally:
            if pending:
                pool.halt(token)
            self._pace.end()
        if schedule.frames and pending:
            # Out of time. The oldest batch's finished frames still follow on from those counted.
            with suppress(TimeoutError):
                self._count(pending[0].result(_LAST_WAIT_SECONDS))
        for spec in schedule.frames:
            if cell := self._cell(spec):
                self._cells[spec, self._point.snr_db] = cell._replace(stop_reason="max_time")
