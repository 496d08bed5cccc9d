"""Before a sweep runs: a record for each of its links, new or from the file that it extends."""

import warnings
from collections.abc import Callable

from dmtkit._support.checks import InputError
from simulate.lattices.lookalikes import warn_of_lookalikes
from simulate.lattices.shaping import pruning_trouble, watching
from simulate.lattices.source import study_basis
from simulate.parts.fading import Samples
from simulate.parts.link import BY_SIZE
from simulate.parts.rules import answers_early
from simulate.results import storage
from simulate.results.archive import Archive
from simulate.results.record import Record
from simulate.study.job import Job
from simulate.study.reach import SizeWarning, warn_of_size
from simulate.study.study import Study
from simulate.study.vary import followers
from simulate.sweeps.settings import choose_sampler, code_shaping, new_generator

_REMEDY = "name another file, or pass --overwrite to replace it"


def _record_for(study: Study, archive: Archive, job: Job) -> tuple[Study, Record]:
    """A large link goes on with the file's own choices, wherever its study has made none."""
    basis, record = study_basis(study), archive.find(study)
    if record:
        study = study.following(record.study.link.options())
        samplers = {
            snr_db: choose_sampler(study.link, snr_db, study.sampler)
            for snr_db in study.snr_db
            if snr_db in record.settings and not (study.link.is_large and study.sampler == "auto")
        }
        differences = record.differences(study.link, basis, samplers)
    else:
        if archive.records and not followers(archive.varied, False) & set(BY_SIZE):
            study = study.following(archive.records[0].study.link.options())
        differences = archive.differences(study) if archive.records else []
    if archive.records and not any(study.seed in own.seeds for own in archive.records):
        differences.append(f"seed is {archive.records[0].study.seed} there and {study.seed} here")
    if differences:
        raise InputError(f"{job.out} holds another run: {'; '.join(differences)}; {_REMEDY}")
    if record:
        record.widen(study)
    else:
        archive.records.append(record := Record(study, basis, code_shaping(study.link, basis)))
    return study, record


def _check_code(study: Study, record: Record) -> None:
    """Tried at the ends of the sweep, where the code is sparsest and densest."""
    link = study.link
    if link.transmitter == "pruned" and (trouble := pruning_trouble(record.shaping)):
        warnings.warn(trouble, SizeWarning, stacklevel=2)
    if link.is_qam or link.combining.repeats:
        return
    for snr_db in dict.fromkeys((study.snr_db[-1], study.snr_db[0 if link.r else -1])):
        if any(answers_early(link, d.rules(link, snr_db)) for d in study.decoders):
            generator = record.generator_at(snr_db)
            if generator is None:
                generator = new_generator(link, snr_db, record.shaping)
            if warn_of_lookalikes(record.shaping, generator, link.dimension // link.L):
                return


def _warn_of_sizes(studies: list[Study]) -> None:
    for study in studies:
        for decoder in (*study.left_out, *study.decoders):
            warn_of_size(decoder, study.link, study.snr_db[0], left_out=decoder in study.left_out)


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
    archive.vary(job.varied)
    _warn_of_sizes(studies)
    work: list[tuple[Study, Record]] = []
    with watching(lambda share: done((len(work) + share) / len(studies))):
        for study in studies:
            own = _record_for(study, archive, job)
            _check_code(*own)
            work.append(own)
            done(len(work) / len(studies))
    for source in {x.source for own in studies if isinstance(x := own.link.fading, Samples)}:
        source.warn_of_power()
    return archive, work
