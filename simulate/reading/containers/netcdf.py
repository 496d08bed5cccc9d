"""netCDF files, with their named dimensions, scales and missing values."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO, Any

import numpy as np

from dmtkit._support.files import NETCDF_LOCK
from simulate.reading.containers.stored import MOST_MEMBERS, Stored, numbers, too_large


def is_netcdf_4(stream: IO[bytes]) -> bool:
    """Of an HDF5 file."""
    import h5py

    stream.seek(0)
    if stream.read(6) == b"MATLAB":
        return False
    with h5py.File(stream, "r") as file:
        if "_NCProperties" in file.attrs:
            return True
        members = (name for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink))
        return any("_Netcdf4Dimid" in file[name].attrs for name in islice(members, MOST_MEMBERS))


def _variables(group: Any, most_bytes: int, path: str = "") -> Iterator[tuple[str, Stored]]:
    for name, variable in group.variables.items():
        if variable.dimensions == (name,):  # only labels
            continue
        kind = np.dtype(variable.dtype)
        if kind.itemsize * math.prod(variable.shape) > most_bytes:
            yield path + name, too_large(most_bytes, variable.shape)
        else:
            read = variable.__getitem__
            yield path + name, numbers(variable.shape, kind, read, dims=variable.dimensions)
    for name, inner in group.groups.items():
        yield from _variables(inner, most_bytes, f"{path}{name}/")


def netcdf_arrays(stream: IO[bytes], most_bytes: int, files: ExitStack) -> dict[str, Stored]:
    import netCDF4
    from scipy.io import netcdf_file

    stream.seek(0)
    content = stream.getvalue() if isinstance(stream, io.BytesIO) else None
    name = "memory" if content else stream.name
    if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
        # The netCDF library reads what a classic file has lost as zeros, where scipy fails.
        with warnings.catch_warnings(action="ignore"):
            netcdf_file(io.BytesIO(content) if content else name).close()
    files.enter_context(NETCDF_LOCK)
    return dict(_variables(files.enter_context(netCDF4.Dataset(name, memory=content)), most_bytes))
