"""A whole job: each link at each SNR, with the file kept current."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import xarray as xr

from dmtkit._support.specs import spelled
from simulate.engine.simulation import simulation_of
from simulate.link.own import OwnDecoder
from simulate.results import storage
from simulate.results.dataset import to_dataset
from simulate.results.flags import warn_of_few_channels
from simulate.results.record import Record
from simulate.study.job import Job
from simulate.study.study import Study
from simulate.sweeps.blas import one_blas_thread
from simulate.sweeps.checkpoints import Checkpoints, sigterm_interrupts
from simulate.sweeps.driver import PointRun
from simulate.sweeps.opening import open_archive
from simulate.sweeps.pace import WIDEST_SPAN
from simulate.sweeps.pools import Pool, open_pool
from simulate.sweeps.progress import Report, progress_report, set_up_report
from simulate.sweeps.settings import make_setting, point_of


def _run_point(study: Study, snr_db: float, record: Record, pool: Pool, report: Report) -> Study:
    """Gives the study for the higher SNRs, without the decoders that are done with."""
    started, known = time.monotonic(), record.settings.get(snr_db)
    frames = [cell.tally.frames for (_, x), cell in record.cells.items() if x == snr_db]
    if (
        not known
        or study.outage_curves == "full"
        or study.targets.min_frames > max(frames, default=0)
    ):
        new = make_setting(study, snr_db, record.shaping, record.generator_at(snr_db))
        record.settings[snr_db] = known.refined_by(new) if known else new
    point = point_of(
        record, study, snr_db, older_sampler=record.has_older_sampler(snr_db, study.seed)
    )
    run = PointRun(study, point, record)

    def tick(left: Callable[[], float | None]) -> None:
        cells = [record.cells.get((decoder.spec, snr_db)) for decoder in study.decoders]
        frames = max(cell.tally.frames if cell else 0 for cell in cells)
        report(f"{snr_db:g} dB: {frames:,} frames, {point.sampler} sampling", left())

    run.run(pool, partial(tick, run.seconds_left), time.monotonic() - started)
    tick(lambda: 0)
    return replace(study, decoders=tuple(d for d in study.decoders if not run.is_below(d.spec)))


def _warn_of_detectors(study: Study) -> None:
    for decoder in (decoder for decoder in study.decoders if decoder.is_black_box):
        rule = decoder.rules(study.link, study.snr_db[0])[-1]
        simulation_of(study.link).warn_of_detector(rule, decoder.spec)


def run_job(job: Job, progress: bool | None) -> xr.Dataset:
    with ExitStack() as stack:
        stack.enter_context(sigterm_interrupts())
        stack.enter_context(one_blas_thread())
        if job.out:
            stack.enter_context(storage.sole_writer(job.out))
        steps = sum(len(study.snr_db) for study in job.studies)
        targets = job.study.targets
        alike = targets.max_frames <= WIDEST_SPAN * targets.min_frames
        alike = alike and len(job.studies) == 1 and not targets.stop_below
        show = stack.enter_context(progress_report(steps, progress, alike=alike))
        archive, work = open_archive(job, set_up_report(show))
        own = {d.spec: d.function for x, _ in work for d in x.decoders if isinstance(d, OwnDecoder)}
        pool = stack.enter_context(open_pool(job.workers, job.scheduler, own))
        ready: dict[Record, xr.Dataset] = {}
        checkpoints = Checkpoints(partial(archive.dataset, ready=ready), job.out)

        def report(link: str, text: str, needed: float | None) -> None:
            show(link + text, needed)
            checkpoints.write_if_due()

        with checkpoints.kept_on_failure():
            checkpoints.write_if_due()
            for study, record in work:
                labels = zip(job.varied, study.labels(job.varied), strict=True)
                report_link = partial(
                    report, "".join(f"{key} = {spelled(x)}, " for key, x in labels)
                )
                for snr_db in study.snr_db:
                    if study.decoders:
                        study = _run_point(study, snr_db, record, pool, report_link)
                ready[record] = to_dataset(record, "complete")
        dataset = checkpoints.write("complete")
    warn_of_few_channels(dataset)
    for study, _ in work:
        _warn_of_detectors(study)
    if job.plot:
        from dmtkit._support.figures import save_figure
        from simulate.analysis.plots import plot_results

        save_figure(plot_results(dataset), job.plot)
    return dataset
