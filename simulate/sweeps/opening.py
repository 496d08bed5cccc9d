"""Before a sweep runs: a record for each of its links, new or from the file that it extends."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.command import tell
from simulate.engine.set_up import watching
from simulate.engine.simulation import simulation_of
from simulate.fading.laws import Samples
from simulate.link.family import SIZED_OPTIONS
from simulate.link.rules import answers_early
from simulate.results import storage
from simulate.results.archive import Archive
from simulate.results.record import Record
from simulate.study.job import Job
from simulate.study.reach import warn_of_size
from simulate.study.study import Study
from simulate.study.vary import followers
from simulate.sweeps.settings import choose_sampler

_REMEDY = "name another file, or pass --overwrite to replace it"


def _record_for(study: Study, archive: Archive, job: Job) -> tuple[Study, Record]:
    """A large link goes on with the file's own choices, wherever its study has made none."""
    simulation = simulation_of(study.link)
    basis, record = simulation.basis(study), archive.find(study)
    if record:
        study = study.following(record.study.link.options(), record.study.link.fec)
        # What `auto` chose for a point stays, even if it would now choose otherwise.
        is_open = record.study.sampler == "auto" or study.link.family.is_large
        follows_file = study.sampler == "auto" and is_open
        samplers = {
            snr_db: choose_sampler(study.link, snr_db, study.sampler)
            for snr_db in study.snr_db
            if snr_db in record.settings and not follows_file
        }
        differences = record.differences(study.link, basis, samplers)
        differences = differences or record.other_detectors(study.decoders)
    else:
        if archive.records and not followers(archive.varied, [study.link]) & set(SIZED_OPTIONS):
            study = study.following(archive.records[0].study.link.options())
        differences = archive.differences(study, basis) if archive.records else []
    if archive.records and not any(study.seed in stored.seeds for stored in archive.records):
        differences.append(f"seed is {archive.records[0].study.seed} there and {study.seed} here")
    if differences:
        raise InputError(f"{job.out} holds another run: {'; '.join(differences)}; {_REMEDY}")
    if record:
        record.widen(study)
    else:
        archive.records.append(
            record := Record(study, basis, simulation_of(study.link).shaping(basis))
        )
    return study, record


def _check_code(study: Study, record: Record) -> None:
    """Tried at the ends of the sweep, where the code is sparsest and densest."""
    link, simulation = study.link, simulation_of(study.link)

    def generator(snr_db: float) -> Array:
        stored = record.generator_at(snr_db)
        return simulation.generator(record.shaping, snr_db) if stored is None else stored

    simulation.warn_of_shaping(record.shaping)
    for snr_db in dict.fromkeys((study.snr_db[-1], study.snr_db[0 if link.r else -1])):
        matters = any(answers_early(link, d.rules(link, snr_db)) for d in study.decoders)
        if matters and simulation.warn_of_error_floor(record.shaping, partial(generator, snr_db)):
            return


def _warn_of_sizes(studies: list[Study]) -> None:
    for study in studies:
        for decoder in (*study.left_out, *study.decoders):
            warn_of_size(decoder, study.link, study.snr_db[0], left_out=decoder in study.left_out)


def announce_channels(studies: Iterable[Study]) -> None:
    """Say what was taken from each file of channels, and warn of any whose power is not 1."""
    blocks: dict[Any, int] = {}
    for link in (study.link for study in studies):
        if isinstance(link.fading, Samples):
            blocks[link.fading.source] = max(blocks.get(link.fading.source, 1), link.blocks)
            if link.subcarriers:
                link.fading.source.warn_of_flatness()
    for source, most in blocks.items():
        if source.count:
            tell(source.describe())
        source.warn_of_power()
        source.warn_of_blocks(most)


def open_archive(
    job: Job, done: Callable[[float], None]
) -> tuple[Archive, list[tuple[Study, Record]]]:
    """`done` is told what share of the codes is set up."""
    studies, archive = [study.resolved() for study in job.studies], Archive()
    if job.out and job.out.exists() and not job.overwrite:
        try:
            archive = Archive.of(storage.load(job.out))
        except InputError as error:
            raise InputError(f"{error}; {_REMEDY}") from None
    try:
        archive.vary(job.varied)
    except InputError as error:
        raise InputError(f"{job.out} holds another run: {error}; {_REMEDY}") from None
    _warn_of_sizes(studies)
    work: list[tuple[Study, Record]] = []
    with watching(lambda share: done((len(work) + share) / len(studies))):
        for study in studies:
            opened = _record_for(study, archive, job)
            _check_code(*opened)
            work.append(opened)
            done(len(work) / len(studies))
    for line in filter(None, dict.fromkeys(study.link.family.announcement() for study in studies)):
        tell(line)
    announce_channels(studies)
    return archive, work
