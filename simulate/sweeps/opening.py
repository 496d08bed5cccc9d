"""Before a sweep runs: a record for each of its links, new or from the file that it extends."""

from dmtkit._support.checks import InputError
from simulate.lattices.lookalikes import warn_of_lookalikes
from simulate.lattices.source import study_basis
from simulate.parts.fading import Samples
from simulate.parts.rules import answers_early
from simulate.results import storage
from simulate.results.archive import Archive
from simulate.results.record import Record
from simulate.study.job import Job
from simulate.study.study import Study
from simulate.sweeps.settings import choose_sampler, code_shaping, new_generator

_REMEDY = "name another file, or pass --overwrite to replace it"


def _record_for(study: Study, archive: Archive, job: Job) -> Record:
    basis, record = study_basis(study), archive.find(study)
    if record:
        samplers = {
            snr_db: choose_sampler(study.link, snr_db, study.sampler)
            for snr_db in study.snr_db
            if snr_db in record.settings
        }
        differences = record.differences(study.link, basis, samplers)
    else:
        differences = archive.differences(study) if archive.records else []
    if archive.records and not any(study.seed in own.seeds for own in archive.records):
        differences.append(f"seed is {archive.records[0].study.seed} there and {study.seed} here")
    if differences:
        raise InputError(f"{job.out} holds another run: {'; '.join(differences)}; {_REMEDY}")
    if record:
        record.widen(study)
    else:
        archive.records.append(record := Record(study, basis, code_shaping(study.link, basis)))
    return record


def _check_code(study: Study, record: Record) -> None:
    """Tried at the ends of the sweep, where the code is sparsest and densest."""
    link = study.link
    if link.is_qam or link.combining.repeats:
        return
    for snr_db in dict.fromkeys((study.snr_db[-1], study.snr_db[0 if link.r else -1])):
        if any(answers_early(link, d.rules(link, snr_db)) for d in study.decoders):
            generator = record.generator_at(snr_db)
            if generator is None:
                generator = new_generator(link, snr_db, record.shaping)
            if warn_of_lookalikes(record.shaping, generator, link.dimension // link.L):
                return


def open_archive(job: Job) -> tuple[Archive, list[tuple[Study, Record]]]:
    studies, archive = [study.resolved() for study in job.studies], Archive()
    if job.out and job.out.exists() and not job.overwrite:
        try:
            archive = Archive.of(storage.load(job.out))
        except InputError as error:
            raise InputError(f"{error}; {_REMEDY}") from None
    archive.vary(job.varied)
    work = [(study, _record_for(study, archive, job)) for study in studies]
    for study, record in work:
        _check_code(study, record)
    for source in {x.source for own in studies if isinstance(x := own.link.fading, Samples)}:
        source.warn_of_power()
    return archive, work
