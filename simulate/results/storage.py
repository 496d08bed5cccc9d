"""Result files: loading, saving, and keeping two writers apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from filelock import FileLock, Timeout

from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, remove_leftovers, writable_as
from dmtkit._support.netcdf import read_netcdf, write_netcdf
from simulate.results.dataset import SNR_VARIABLES, TABLE_CONTENT, check_format, is_outage
from simulate.results.migration import migrated
from simulate.results.theory import THEORY


def load(path: PathLike) -> xr.Dataset:
    """A result file, read whole into memory. The file is not held open.

    A file of an older format gains the variables that it lacks.

    Args:
        path: A file that a sweep or a merge wrote, or that `save` did.

    Returns:
        The results.

    Example:
        >>> import simulate
        >>> _ = simulate.sweep(T=1, snr_db=10, decoders="dfe", out="link.nc")
        >>> simulate.load(path="link.nc").status
        'complete'
    """
    dataset = read_netcdf(path)
    if is_outage(dataset) or dataset.attrs.get("content") == TABLE_CONTENT:
        return dataset
    check_format(dataset, path)
    return migrated(dataset)


def opened(source: xr.Dataset | PathLike) -> xr.Dataset:
    return source if isinstance(source, xr.Dataset) else load(source)


def as_results(source: xr.Dataset | PathLike) -> xr.Dataset:
    check_format(
        results := opened(source), "the dataset" if isinstance(source, xr.Dataset) else source
    )
    return migrated(results)


def whole_grid(results: xr.Dataset | PathLike) -> xr.Dataset:
    """Results with both dimensions, even after a user has selected one decoder or SNR."""
    results = as_results(results)
    for name in {"decoder", "snr_db"} - set(results.dims):
        shared = (*SNR_VARIABLES, "rate_achieved")
        names = ("link_options", *(shared if name == "decoder" else ("decoder_theory", *THEORY)))
        kept = {key: results[key].variable for key in names if key in results.data_vars}
        results = results.expand_dims(name).assign(kept)
    if not results.indexes["snr_db"].is_monotonic_increasing:
        results = results.sortby("snr_db")
    return results.transpose("decoder", "snr_db", ...)


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the lock on a result file. The system frees it however the process ends."""
    # Anyone who may replace the file must be able to take its lock.
    lock = FileLock(path.with_name(f".{path.name[:200]}.lock"), mode=0o666)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing {path}; wait, or name another file") from None
    except PermissionError:
        raise InputError(
            f"cannot take the lock {lock.lock_file}, which belongs to another user; if they are "
            f"not writing {path.name}, delete the lock, or else name another file"
        ) from None
    try:
        remove_leftovers(path)
        yield
    finally:
        lock.release()


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset so that the file holds its old content or the new, never a part.

    Args:
        dataset: Results, with any additions of your own.
        path: The netCDF file to write or replace.

    Returns:
        None.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=10, decoders="dfe")
        >>> simulate.save(dataset=results.assign_attrs(note="mine"), path="link.nc")
    """
    target = writable_as(path, "netCDF")
    with sole_writer(target):
        write_netcdf(dataset, target)
