"""netCDF files, read and written through memory.

The netCDF library never touches the path, so a file that a notebook holds open is neither
locked nor truncated, and a full disk is an ordinary error.
"""

from pathlib import Path

import xarray as xr

from dmtkit.checks import InputError
from dmtkit.files import PathLike, read_bytes, write_whole

MAX_BYTES = 2**30
_PACKED: dict[str, object] = {"zlib": True, "complevel": 4}


def read_netcdf(path: PathLike) -> xr.Dataset:
    content = read_bytes(path, MAX_BYTES)
    try:
        with xr.open_dataset(content, engine="netcdf4", decode_times=False) as dataset:
            if dataset.nbytes <= 2 * MAX_BYTES:
                return dataset.load()
    except (OSError, ValueError, RuntimeError, KeyError, AttributeError):
        raise InputError(f"{path} is not a netCDF file, or it is damaged") from None
    raise InputError(f"{path} unpacks to over {2 * MAX_BYTES >> 20} MB, which is past the limit")


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    packed = {
        name: _PACKED | ({} if variable.dtype.kind in "fi" else {"dtype": "S1"})
        for name, variable in dataset.variables.items()
        if variable.size > 500 and variable.dtype.kind in "fiUO"
    }
    write_whole(path, dataset.drop_encoding().to_netcdf(engine="netcdf4", encoding=packed))


def check_replaceable(path: Path, content: str) -> None:
    """Refuse to replace any file but one whose `content` attribute shows it of the same kind."""
    try:
        same = not path.exists() or read_netcdf(path).attrs.get("content") == content
    except InputError:
        same = not path.stat().st_size
    if not same:
        raise InputError(f"{path} exists and does not hold {content}; name another file")
