"""Adding up runs."""

from collections.abc import Iterable
from contextlib import ExitStack

import xarray as xr

from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, as_path, writable_as
from dmtkit._support.netcdf import write_netcdf
from simulate.engine.simulation import simulation_of
from simulate.results.additions import joined
from simulate.results.archive import Archive
from simulate.results.record import Record
from simulate.results.storage import as_results, sole_writer


def _code_differences(total: Record, other: Record) -> list[str]:
    same_basis = simulation_of(total.study.link).same_basis
    for snr_db, setting in other.settings.items():
        generator = total.generator_at(snr_db)
        if generator is not None and not same_basis(generator, setting.generator):
            return [f"its code at {snr_db:g} dB has another generator"]
    if not same_basis(total.shaping, other.shaping):
        return ["its shaping lattice has another basis"]
    return []


def _read(source: xr.Dataset | PathLike, name: object) -> tuple[Archive, bool]:
    """A source's records, and whether its run came to an end."""
    results = as_results(source)
    try:
        return Archive.of(results), results.attrs.get("status") == "complete"
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _add(total: Record, other: Record, name: object) -> None:
    samplers = {snr_db: setting.sampler for snr_db, setting in other.settings.items()}
    differences = total.differences(other.study.link, other.basis, samplers)
    differences = differences or _code_differences(total, other)
    differences = differences or total.other_detectors(other.study.decoders)
    if differences:
        raise InputError(f"{name} does not fit the results before it: {'; '.join(differences)}")
    for (spec, snr_db), cell in other.cells.items():
        known = total.cells.get((spec, snr_db))
        if known and (shared := known.seeds.keys() & cell.seeds.keys()):
            raise InputError(
                f"{name} would count batches twice: seed {min(shared)} is already in {spec} at "
                f"{snr_db:g} dB; give each run its own seed"
            )
        total.cells[spec, snr_db] = known.plus(cell) if known else cell
    total.older_ties |= other.older_ties
    for snr_db, setting in other.settings.items():
        known_setting = total.settings.get(snr_db, setting)
        total.settings[snr_db] = known_setting.refined_by(setting.refined_by(known_setting))
    total.widen(other.study)


def _absorb(total: Archive, other: Archive, name: object) -> None:
    for record in other.records:
        if known := total.find(record.study):
            _add(known, record, name)
        elif total.records and (differences := total.differences(record.study, record.basis)):
            raise InputError(f"{name} does not fit the results before it: {'; '.join(differences)}")
        else:
            total.records.append(record)
    total.added = joined(total.added, other.added, name)


def merge_results(
    sources: Iterable[xr.Dataset | PathLike],
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
) -> xr.Dataset:
    """Add up results of the same links. Points that they share must have different seeds.

    Args:
        sources: Datasets or files.
        out: A file to write the sum to. It may be one of the sources.
        overwrite: Whether to replace any other file at `out`.

    Returns:
        The results of all their frames together.

    Example:
        >>> import simulate
        >>> runs = [simulate.sweep(T=1, snr_db=10, decoders="dfe", seed=k) for k in (1, 2)]
        >>> simulate.merge_results(sources=runs).frames.item()
        20000.0
    """
    if isinstance(sources, xr.Dataset | str) or not isinstance(sources, Iterable):
        raise InputError("merging takes a list of results")
    sources = list(sources)
    if not sources:
        raise InputError("there are no results to merge")
    with ExitStack() as stack:
        target = None if out is None else writable_as(out, "netCDF")
        if target:
            stack.enter_context(sole_writer(target))
            files = [as_path(s).resolve() for s in sources if not isinstance(s, xr.Dataset)]
            if target.exists() and target not in files and not overwrite:
                raise InputError(
                    f"{out} exists; merge it too, name another file, or pass --overwrite"
                )
        names = [
            f"dataset {k}" if isinstance(s, xr.Dataset) else s for k, s in enumerate(sources, 1)
        ]
        (total, *others), finished = zip(*map(_read, sources, names), strict=True)
        options = [option for other in others for option in other.varied]
        total.vary(options, [record for other in others for record in other.records])
        for other, name in zip(others, names[1:], strict=True):
            _absorb(total, other, name)
        if not total.records:
            raise InputError("these results hold no link that was run")
        for record in total.records:
            record.widen(record.study)  # which sorts its SNRs
        dataset = total.dataset("complete" if all(finished) else "interrupted")
        if target:
            write_netcdf(dataset, target)
    return dataset
