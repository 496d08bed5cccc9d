"""Result files: loading, saving, and keeping two writers apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr
from filelock import FileLock, Timeout

from dmtkit.checks import InputError
from dmtkit.files import PathLike, remove_leftovers, writable
from dmtkit.netcdf import read_netcdf, write_netcdf
from simulate.results.dataset import check_format


def load(path: PathLike) -> xr.Dataset:
    """A result file, read whole into memory. The file is not held open."""
    dataset = read_netcdf(path)
    check_format(dataset, path)
    return dataset


def as_results(source: xr.Dataset | PathLike) -> xr.Dataset:
    if not isinstance(source, xr.Dataset):
        return load(source)
    check_format(source, "the dataset")
    return source


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the lock on a result file. The system frees it however the process ends."""
    lock = FileLock(path.with_name(f".{path.name[:200]}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another run is writing {path}; wait, or name another file") from None
    try:
        remove_leftovers(path)
        yield
    finally:
        lock.release()


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a Dataset so that the file holds its old content or the new, never a part."""
    target = writable(path)
    with sole_writer(target):
        write_netcdf(dataset, target)
