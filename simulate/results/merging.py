"""Adding up runs of one link."""

from collections.abc import Iterable
from contextlib import ExitStack

import numpy as np
import xarray as xr

from dmtkit.checks import InputError
from dmtkit.files import PathLike, as_path, writable
from dmtkit.netcdf import write_netcdf
from simulate.results.dataset import from_dataset, to_dataset
from simulate.results.record import Record
from simulate.results.storage import as_results, sole_writer


def _add(total: Record, other: Record, name: object) -> None:
    samplers = {snr_db: setting.sampler for snr_db, setting in other.settings.items()}
    differences = total.differences(other.study.link, other.basis, samplers)
    if not differences and not np.allclose(total.shaping, other.shaping, rtol=0, atol=1e-6):
        differences = ["its lattice was reduced to another basis"]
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
    total.settings = other.settings | total.settings
    total.widen(other.study)


def merge_results(
    sources: Iterable[xr.Dataset | PathLike],
    out: PathLike | None = None,
    *,
    overwrite: bool = False,
) -> xr.Dataset:
    """The sum of results, given as Datasets or files. Points that they share need other seeds.

    `out` may be one of the sources; any other file there is kept unless `overwrite` is set.
    """
    if isinstance(sources, xr.Dataset | str) or not isinstance(sources, Iterable):
        raise InputError("merging takes a list of results")
    sources = list(sources)
    if not sources:
        raise InputError("there are no results to merge")
    with ExitStack() as stack:
        target = None if out is None else writable(out)
        if target:
            stack.enter_context(sole_writer(target))
            files = [as_path(s).resolve() for s in sources if not isinstance(s, xr.Dataset)]
            if target.exists() and target not in files and not overwrite:
                raise InputError(
                    f"{out} exists; merge it too, name another file, or pass --overwrite"
                )
        total = from_dataset(as_results(sources[0]))
        for index, source in enumerate(sources[1:], 2):
            name = f"dataset {index}" if isinstance(source, xr.Dataset) else source
            _add(total, from_dataset(as_results(source)), name)
        cut_short = any(cell.stop_reason == "interrupted" for cell in total.cells.values())
        dataset = to_dataset(total, "interrupted" if cut_short else "complete")
        if target:
            write_netcdf(dataset, target)
    return dataset
