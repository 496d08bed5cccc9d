"""A whole sweep: open or start the record, run each SNR point, and keep the file current."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from dmtkit.checks import InputError
from dmtkit.files import PathLike
from dmtkit.netcdf import write_netcdf
from simulate.codes.lookalikes import warn_of_lookalikes
from simulate.codes.shaping import shaping_lattice
from simulate.codes.source import study_basis
from simulate.engine.driver import PointRun
from simulate.engine.pools import Pool, open_pool
from simulate.engine.progress import Report, progress_report
from simulate.engine.settings import choose_sampler, make_point, make_setting, new_generator
from simulate.results import storage
from simulate.results.dataset import to_dataset
from simulate.results.flags import warn_if_flagged
from simulate.results.record import Record
from simulate.results.restoring import from_dataset
from simulate.study.job import Job, make_job
from simulate.study.rules import answers_early
from simulate.study.study import Study

CHECKPOINT_SECONDS = 3.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a sweep. `dataset` holds what it had counted."""

    def __init__(self, dataset: xr.Dataset, out: Path | None) -> None:
        kept = f"{out} holds the results so far, and the same run resumes from it"
        super().__init__(f"interrupted; {kept if out else 'the results so far are in .dataset'}")
        self.dataset = dataset


class _Checkpoints:
    def __init__(self, record: Record, out: Path | None) -> None:
        self._record, self._out, self._due = record, out, 0.0

    def write(self, status: str) -> xr.Dataset:
        started = time.monotonic()
        dataset = to_dataset(self._record, status)
        if self._out:
            write_netcdf(dataset, self._out)
        # A large file is written less often. The first write also imports, so it does not count.
        cost = time.monotonic() - started if self._due else 0
        self._due = time.monotonic() + max(CHECKPOINT_SECONDS, 5 * cost)
        return dataset

    def write_if_due(self) -> None:
        if self._out and time.monotonic() > self._due:
            self.write("running")


@contextmanager
def _sigterm_interrupts() -> Iterator[None]:
    ours = threading.current_thread() is threading.main_thread()
    ours = ours and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _open_record(study: Study, job: Job) -> Record:
    basis = study_basis(study)
    if not job.out or job.overwrite or not job.out.exists():
        return Record(study, basis, shaping_lattice(basis))
    try:
        record = from_dataset(storage.load(job.out))
        samplers = {
            snr_db: choose_sampler(study.link, snr_db, study.sampler)
            for snr_db in study.snr_db
            if snr_db in record.settings
        }
        differences = record.differences(study.link, basis, samplers)
        if study.seed not in record.seeds:
            differences.append(f"seed is {record.study.seed} there and {study.seed} here")
        if differences:
            raise InputError(f"{job.out} holds another run: {'; '.join(differences)}")
    except InputError as error:
        raise InputError(f"{error}; name another file, or pass --overwrite to replace it") from None
    record.widen(study)
    return record


def _check_code(study: Study, record: Record) -> None:
    """At the ends of the sweep, where the code is sparsest and densest."""
    link = study.link
    for snr_db in dict.fromkeys((study.snr_db[-1], study.snr_db[0 if link.r else -1])):
        if any(answers_early(link, d.rules(link, snr_db)) for d in study.decoders):
            generator = record.generator_at(snr_db)
            if generator is None:
                generator = new_generator(link, snr_db, record.shaping)
            if warn_of_lookalikes(record.shaping, generator, link.dimension // link.L):
                return


def _run_point(
    study: Study,
    snr_db: float,
    record: Record,
    pool: Pool,
    checkpoints: _Checkpoints,
    report: Report,
    progress: bool,
) -> Study:
    """Gives the study for the higher SNRs, without the decoders that are done with."""
    if snr_db not in record.settings:
        code = (record.shaping, record.generator_at(snr_db))
        record.settings[snr_db] = make_setting(study.link, snr_db, study.sampler, *code)
    setting = record.settings[snr_db]
    run = PointRun(study, make_point(study, snr_db, setting, record.shaping), record)

    def tick(needed: float | None) -> None:
        cells = [record.cells.get((decoder.spec, snr_db)) for decoder in study.decoders]
        frames = max(cell.tally.frames if cell else 0 for cell in cells)
        report(f"{snr_db:g} dB: {frames:,} frames, {setting.sampler} sampling", needed)
        checkpoints.write_if_due()

    run.run(pool, lambda: tick(run.seconds_left() if progress else None))
    tick(0)
    return replace(study, decoders=tuple(d for d in study.decoders if not run.is_below(d.spec)))


def run_job(job: Job, progress: bool) -> xr.Dataset:
    study = job.study.resolved()
    with ExitStack() as stack:
        stack.enter_context(_sigterm_interrupts())
        if job.out:
            stack.enter_context(storage.sole_writer(job.out))
        record = _open_record(study, job)
        _check_code(study, record)
        pool = stack.enter_context(open_pool(job.workers, job.scheduler))
        report = stack.enter_context(progress_report(len(study.snr_db), progress))
        checkpoints = _Checkpoints(record, job.out)
        try:
            checkpoints.write_if_due()
            for snr_db in study.snr_db:
                if study.decoders:
                    study = _run_point(study, snr_db, record, pool, checkpoints, report, progress)
            dataset = checkpoints.write("complete")
        except KeyboardInterrupt:
            raise Interrupted(checkpoints.write("interrupted"), job.out) from None
        except Exception:
            checkpoints.write("interrupted")
            raise
    if job.plot:
        from dmtkit.figures import save_figure
        from simulate.analysis.plots import plot_results

        save_figure(plot_results(dataset), job.plot)
    return dataset


def sweep(study: PathLike | None = None, *, progress: bool = False, **options: Any) -> xr.Dataset:
    """Simulate a link over SNRs and decoders, and return the labelled results.

    The keywords are the flags of ``python -m simulate.run``, and override the TOML file `study`:

    - the link: M, N, L, T, rate or r, channel, lattice (a name, a file or a basis),
      lattice_columns, rotate, reduction, max_nodes
    - the points: snr_db, decoders, sampler, seed
    - when to stop: errors, precision, min_frames, max_frames, max_time, stop_below
    - where to run: workers, or scheduler (a Dask address or client)
    - files: out (checkpointed, and resumed if it exists), overwrite, plot

    >>> results = sweep(M=1, N=1, T=1, rate=2, snr_db=[5, 10], decoders=["sphere"], max_frames=500)
    >>> dict(results.fer.sizes)
    {'decoder': 1, 'snr_db': 2}
    """
    results = run_job(make_job(study, options), progress)
    warn_if_flagged(results, "points", "see `warning`, and allow more frames")
    return results
