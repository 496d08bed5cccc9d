"""The one reader of files that hold arrays: .npy, .npz, MAT, HDF5 and netCDF.

The content tells the format. Structs, cells and groups are walked, and nothing is unpickled.
"""

import errno
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from dmtkit._support.checks import InputError
from simulate.reading.containers.hdf5 import hdf5_arrays
from simulate.reading.containers.matlab import is_mat, mat_arrays
from simulate.reading.containers.netcdf import is_netcdf_4, netcdf_arrays
from simulate.reading.containers.npy import npy_array, npz_arrays
from simulate.reading.containers.stored import Stored

_HDF5_MARK = b"\x89HDF\r\n\x1a\n"


def format_of(stream: IO[bytes], suffix: str) -> str | None:
    """MAT version 4 has no mark, and is known by its ending and its first bytes."""
    stream.seek(0)
    start = stream.read(4096 + len(_HDF5_MARK))
    if start.startswith(b"\x93NUMPY"):
        return "npy"
    if start.startswith(b"PK\x03\x04"):
        return "npz"
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return "netcdf"
    if any(start.startswith(_HDF5_MARK, place) for place in (0, 512, 1024, 2048, 4096)):
        return "hdf5"
    return "mat" if is_mat(start, suffix) else None


@contextmanager
def reporting_damage(name: str) -> Iterator[None]:
    """The libraries have no one error for a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EIO, errno.EDQUOT):
            raise
        raise InputError(f"{name} is damaged or cut short; save it again") from None


@contextmanager
def open_arrays(stream: IO[bytes], form: str, most_bytes: int) -> Iterator[dict[str, Stored]]:
    """Every array of a file by its name. One that unpacks to over `most_bytes` is not read."""
    with ExitStack() as files:
        stream.seek(0)
        if form == "npy":
            yield {"": npy_array(stream)}
        elif form == "npz":
            yield npz_arrays(stream, most_bytes, files)
        elif form == "mat":
            yield mat_arrays(stream, most_bytes)
        elif form == "netcdf" or is_netcdf_4(stream):
            yield netcdf_arrays(stream, most_bytes, files)
        else:
            yield hdf5_arrays(stream, most_bytes, files)
