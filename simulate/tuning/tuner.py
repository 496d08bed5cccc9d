"""Scores all settings, picks the best, and confirms it on fresh frames."""

import json
import time
import uuid
from collections import deque
from dataclasses import replace
from typing import Any

import xarray as xr

from dmtkit import __version__
from dmtkit.files import PathLike
from simulate.analysis.slopes import NORMAL_95
from simulate.codes.lookalikes import warn_of_lookalikes
from simulate.codes.shaping import shaping_lattice
from simulate.codes.source import study_basis
from simulate.engine.point import Point, batch_size
from simulate.engine.pools import open_pool
from simulate.engine.progress import progress_report
from simulate.engine.settings import make_point, make_setting
from simulate.engine.sweeping import run_job
from simulate.results.dataset import labelled
from simulate.results.figures_of_merit import VARIABLES
from simulate.results.flags import warn_if_flagged
from simulate.study.decoders import parse_decoder
from simulate.study.job import Job
from simulate.study.tuning import Tuning, make_tuning
from simulate.tuning.frontier import best_setting, frontier_dataset
from simulate.tuning.scoring import Grid, Scores, score_batch

CONTENT = "dmtkit tuning results"
_CONFIRMED = ("fer", "fer_low", "fer_high", "throughput", "mean_nodes", "trusted")


def _score(point: Point, grid: Grid, frames: int, workers: int, progress: bool) -> Scores:
    size, token = batch_size(point.link), uuid.uuid4().hex
    batches, started = -(-frames // size), time.monotonic()
    total: Scores | None = None
    pending: deque[Any] = deque()
    with open_pool(workers) as pool, progress_report(1, progress) as report:
        try:
            for done in range(batches):
                for index in range(done + len(pending), min(done + pool.width(), batches)):
                    count = min(size, frames - index * size)
                    pending.append(pool.submit(score_batch, point, grid, index, count, token))
                scores = pending.popleft().result()
                total = total.plus(scores) if total else scores
                scored = min((done + 1) * size, frames)
                needed = (time.monotonic() - started) * (frames - scored) / scored
                report(f"{point.snr_db:g} dB: {scored:,} frames scored", needed)
        finally:
            pool.halt(token)
    assert total
    return total


def _confirm(tuning: Tuning, spec: str, progress: bool) -> tuple[dict[str, xr.Variable], str]:
    """Run the real decoder on as many frames again, from the next seed."""
    study = replace(tuning.study, decoders=(parse_decoder(spec),), seed=tuning.study.seed + 1)
    job = Job(
        study=study, workers=tuning.workers, scheduler=None, out=None, overwrite=False, plot=None
    )
    fresh = run_job(job, progress).isel(decoder=0, snr_db=0)
    slack = NORMAL_95 * fresh.throughput_standard_error
    if fresh.fer_low > tuning.fer or fresh.throughput + slack < (tuning.throughput or 0):
        verdict = "missed on fresh frames"
    elif fresh.trusted and fresh.fer <= tuning.fer and fresh.throughput >= (tuning.throughput or 0):
        verdict = "confirmed on fresh frames"
    else:
        verdict = "undecided on fresh frames"
    return {
        f"fresh_{name}": labelled(
            (), float(fresh[name]), f"{VARIABLES[name][1]}, on fresh frames", VARIABLES[name][2]
        )
        for name in _CONFIRMED
    }, verdict


def run_tuning(tuning: Tuning, progress: bool) -> xr.Dataset:
    study, grid = tuning.study, Grid.of(tuning)
    (snr_db,), frames = study.snr_db, study.targets.max_frames
    shaping = shaping_lattice(study_basis(study))
    setting = make_setting(study.link, snr_db, study.sampler, shaping)
    warn_of_lookalikes(shaping, setting.generator, study.link.dimension // study.link.L)
    point = make_point(study, snr_db, setting, shaping)
    sums = _score(point, grid, frames, tuning.workers, progress)
    frontier = frontier_dataset(point, grid, sums, frames, setting.outage)
    # The list decoder is the baseline, and is chosen only when nothing else was asked for.
    rivals = (frontier.family != "list") | (tuning.families == ("list",))
    chosen = best_setting(frontier.isel(decoder=rivals.values), tuning.fer, tuning.throughput)
    fresh, verdict = (
        _confirm(tuning, chosen, progress) if chosen else ({}, "no setting meets the target")
    )
    options = {key: value for key, value in study.options().items() if key != "decoders"}
    return frontier.assign(fresh).assign_attrs(
        content=CONTENT,
        format_version=1,
        dmtkit_version=__version__,
        study=json.dumps(options),
        link=str(study.link),
        snr_db=snr_db,
        frames=frames,
        target_fer=tuning.fer,
        target_throughput=float("nan") if tuning.throughput is None else tuning.throughput,
        chosen=chosen or "",
        verdict=verdict,
    )


def tune_decoder(
    study: PathLike | None = None, *, progress: bool = False, **options: Any
) -> xr.Dataset:
    """The error rate, throughput and nodes of every setting, and the best under the targets.

    The keywords are the flags of ``python -m simulate.tune``: the link's, and snr_db, b, family,
    fer, throughput, frames, max_limit, sampler, seed and workers. The attribute `chosen` holds the
    best spec, or is empty, and `verdict` says how it did on fresh frames.
    """
    frontier = run_tuning(make_tuning(study, options), progress)
    warn_if_flagged(frontier, "settings", "none of them is chosen, and more frames resolve more")
    return frontier
