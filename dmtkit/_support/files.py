"""Reading files within a limit, and writing them so that nobody ever meets half of one."""

import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dmtkit._support.checks import InputError, shown

FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg")
_SUFFIXES = {"netCDF": (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5"), "CSV": (".csv", ".txt")}
_OTHER_SUFFIXES = (
    *FIGURE_SUFFIXES,
    *(".mat", ".m", ".npy", ".npz", ".pkl", ".pickle", ".parquet", ".feather", ".zip", ".gz"),
    *(".xlsx", ".xls", ".ods", ".tsv", ".json", ".toml", ".yaml", ".xml", ".html", ".tex", ".md"),
)
PathLike = str | os.PathLike[str]
# The netCDF library crashes if two threads are in it at once, even on different files.
NETCDF_LOCK = threading.RLock()


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"a file name is needed, not {shown(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's version fails on unknown users)


def read_bytes(given: PathLike, limit: int) -> bytes:
    path = as_path(given)
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as stream:
                # A pipe or a device does not say how long it is.
                content = stream.read() if path.is_file() else stream.read(limit + 1)
            if len(content) <= limit:
                return content
    except OSError as error:
        raise InputError(f"cannot read {given}: {error.strerror}") from None
    raise InputError(f"{given} is over {limit >> 20} MB, the limit for such a file")


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.partial")


def remove_leftovers(path: Path) -> None:
    """Remove what a killed writer left beside `path`. The caller must be its only writer."""
    for other in path.parent.glob(".*.partial"):
        if other.name.rsplit(".", 2)[0] == f".{path.name[:100]}":
            other.unlink(missing_ok=True)


def writable(given: PathLike) -> Path:
    """The real path of an output file, once it is shown that it can be written."""
    try:
        path = as_path(given).resolve()
        if path.exists() and not path.is_file():
            raise InputError(f"cannot write {given}: it is not a regular file; name a file")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"cannot write {given}: it is read-only; name another file")
        probe = _beside(path)
        probe.touch()
        probe.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {given}: {error.strerror}; name a file in a writable folder"
        ) from None
    return path


def writable_as(given: PathLike, form: str) -> Path:
    """`writable` for "netCDF" or "CSV". An ending that names another format is refused."""
    suffix = as_path(given).suffix.lower()
    is_other = suffix in _OTHER_SUFFIXES or any(
        suffix in x for k, x in _SUFFIXES.items() if k != form
    )
    if is_other and not (form == "netCDF" and _holds_netcdf(as_path(given))):
        if as_path(given).exists():
            problem = "is not a CSV file" if form == "CSV" else "does not hold results"
            raise InputError(f"{given} exists and {problem}; name another file")
        remedy = "; `dmtkit export` writes CSV" if form == "netCDF" and suffix == ".csv" else ""
        raise InputError(
            f"cannot write {given}: this is written as {form}, and not as {suffix}; end the name "
            f"in {_SUFFIXES[form][0]}{remedy}"
        )
    return writable(given)


def _holds_netcdf(path: Path) -> bool:
    """A result that already has such a name can still be extended."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as stream:
        if stream.read(4) == b"\x89HDF":
            return b"dmtkit" in stream.read(2**20)
    return False


def figure_path(given: PathLike) -> Path:
    if as_path(given).suffix.lower() not in FIGURE_SUFFIXES:
        raise InputError(f"cannot plot to {given}: end the name in {', '.join(FIGURE_SUFFIXES)}")
    return writable(given)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to fill beside `path`, which then takes its place: never is half of it there."""
    partial = _beside(path)
    try:
        yield partial
        with partial.open("rb") as stream:
            os.fsync(stream.fileno())
        with suppress(OSError):
            shutil.copymode(path, partial)
        partial.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}; the file is as it was") from error
    finally:
        partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
