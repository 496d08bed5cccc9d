"""Scores all settings, picks the best, and confirms it on fresh frames."""

import json
import time
import uuid
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import xarray as xr

from dmtkit import __version__
from dmtkit._support.checks import InputError
from dmtkit._support.command import tell
from dmtkit._support.netcdf import check_replaceable, read_netcdf, write_netcdf
from simulate.engine.set_up import watching
from simulate.engine.simulation import simulation_of
from simulate.link.link import DEFAULTS_OMITTED_FROM_IDENTITY
from simulate.results.dataset import labelled
from simulate.results.figures_of_merit import VARIABLES
from simulate.results.storage import sole_writer
from simulate.study.decoders import parse_decoder
from simulate.study.job import Job
from simulate.sweeps.checkpoints import Checkpoints, sigterm_interrupts
from simulate.sweeps.opening import announce_channels
from simulate.sweeps.pools import open_pool
from simulate.sweeps.progress import Report, progress_report, set_up_report
from simulate.sweeps.running import run_job
from simulate.sweeps.settings import choose_sampler, make_point, make_setting
from simulate.tuner.dataset import best_setting, frontier_dataset
from simulate.tuner.goal import Tuning
from simulate.tuner.ledger import CONTENT, Ledger
from simulate.tuner.scoring import Grid
from simulate.verdicts.slopes import NORMAL_95

_CONFIRMED = (
    "fer",
    "fer_low",
    "fer_high",
    "throughput",
    "throughput_standard_error",
    "mean_nodes",
    "trusted",
)


def _score(ledger: Ledger, tuning: Tuning, checkpoints: Checkpoints, report: Report) -> None:
    frames, token = tuning.study.targets.max_frames, uuid.uuid4().hex
    started, before = time.monotonic(), ledger.state[0]
    with open_pool(tuning.workers, tuning.scheduler) as pool:

        def tick() -> None:
            done = ledger.state[0]
            pace = (time.monotonic() - started) / (done - before) if done > before else None
            report(
                f"{ledger.point.snr_db:g} dB: {done:,} frames scored",
                pace and pace * (frames - done),
            )
            if done > before:
                checkpoints.write_if_due()

        try:
            ledger.score(frames, pool, token, tick)
        finally:
            pool.halt(token)


def _fresh_run(tuning: Tuning, spec: str, progress: bool | None) -> dict[str, xr.Variable]:
    """The real decoder on as many frames again, from the next seed."""
    study = replace(tuning.study, decoders=(parse_decoder(spec),), seed=tuning.study.seed + 1)
    job = Job(studies=(study,), workers=tuning.workers, scheduler=tuning.scheduler)
    fresh = run_job(job, progress).isel(decoder=0, snr_db=0)
    return {
        f"fresh_{name}": labelled(
            (), float(fresh[name]), f"{VARIABLES[name][1]}, on fresh frames", VARIABLES[name][2]
        )
        for name in _CONFIRMED
    }


def _verdict(tuning: Tuning, variables: dict[str, xr.Variable]) -> str:
    if not variables:
        return "no setting meets the target"
    fresh = {name: float(variables[f"fresh_{name}"]) for name in _CONFIRMED}
    floor, slack = tuning.throughput or 0, NORMAL_95 * fresh["throughput_standard_error"]
    if fresh["fer_low"] > tuning.fer or fresh["throughput"] + slack < floor:
        return "missed on fresh frames"
    met = fresh["trusted"] and fresh["fer"] <= tuning.fer and fresh["throughput"] >= floor
    return f"{'confirmed' if met else 'undecided'} on fresh frames"


def _choose(
    ledger: Ledger,
    tuning: Tuning,
    outage: tuple[float, ...],
    stored: xr.Dataset | None,
    progress: bool | None,
) -> xr.Dataset:
    study, (frames, scores) = tuning.study, ledger.state
    assert scores
    frontier = frontier_dataset(ledger.point, ledger.grid, scores, frames, outage)
    # The list decoder is the baseline, and is chosen only when nothing else was asked for.
    rivals = (frontier.family != "list") | (tuning.families == ("list",))
    chosen = best_setting(frontier.isel(decoder=rivals.values), tuning.fer, tuning.throughput)
    fresh: dict[str, xr.Variable] = {}
    if stored is not None and (stored.attrs["frames"], stored.attrs.get("chosen")) == (
        frames,
        chosen,
    ):
        fresh = {
            str(name): stored[name].variable for name in stored if str(name).startswith("fresh_")
        }
    if chosen and len(fresh) != len(_CONFIRMED):
        fresh = _fresh_run(tuning, chosen, progress)
    sums = ledger.dataset("complete")
    options = {key: value for key, value in study.options().items() if key != "decoders"}
    return (
        frontier.merge(sums)
        .assign(fresh)
        .assign_attrs(
            sums.attrs,
            format_version=1,
            dmtkit_version=__version__,
            study=json.dumps(options),
            link=str(study.link),
            snr_db=ledger.point.snr_db,
            target_fer=tuning.fer,
            target_throughput=float("nan") if tuning.throughput is None else tuning.throughput,
            chosen=chosen or "",
            verdict=_verdict(tuning, fresh),
        )
    )


def _following(tuning: Tuning, path: Path) -> Tuning:
    """A file of this link goes on with its own choices, where the defaults depend on the size."""
    with suppress(InputError, KeyError, ValueError):
        stored = DEFAULTS_OMITTED_FROM_IDENTITY | json.loads(read_netcdf(path).attrs["study"])
        study = tuning.study.following(stored)
        if all(stored[key] == value for key, value in study.link.options().items()):
            return replace(tuning, study=study)
    return tuning


def run_tuning(tuning: Tuning, progress: bool | None) -> xr.Dataset:
    out, stored = tuning.out, None
    with ExitStack() as stack, ExitStack() as shown:
        stack.enter_context(sigterm_interrupts())
        if out:
            check_replaceable(out, CONTENT)
            stack.enter_context(sole_writer(out))
        if tuning.study.by_size and out and out.exists():
            tuning = _following(tuning, out)
        study, report = tuning.study, shown.enter_context(progress_report(1, progress))
        announce_channels([study])
        simulation = simulation_of(study.link)
        with watching(set_up_report(report)):
            shaping = simulation.shaping(simulation.basis(study))
        sampler = choose_sampler(study.link, study.snr_db[0], study.sampler, with_levels=False)
        if sampler == "levels":
            raise InputError("the tuner scores all settings on the same frames; leave out levels")
        setting = make_setting(study, study.snr_db[0], shaping)._replace(sampler=sampler)
        simulation.warn_of_error_floor(shaping, lambda: setting.generator)
        ledger = Ledger(make_point(study, study.snr_db[0], setting, shaping), Grid.of(tuning))
        if out and out.exists():
            stored = ledger.resume(out, study.targets.max_frames)
            if stored is None:
                tell(f"{out.name} holds no sums that this tuning can go on from, and is replaced")
        checkpoints = Checkpoints(ledger.dataset, out)
        with checkpoints.kept_on_failure():
            _score(ledger, tuning, checkpoints, report)
            shown.close()
            frontier = _choose(ledger, tuning, setting.outage, stored, progress)
        if out:
            write_netcdf(frontier, out)
    return frontier
