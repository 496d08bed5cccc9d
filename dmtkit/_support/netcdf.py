"""netCDF files. The netCDF library never touches the path that the user named.

So a file that a notebook holds open is neither locked nor truncated.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError, shown
from dmtkit._support.files import NETCDF_LOCK, PathLike, read_bytes, replacing

# On disk, and unpacked. The largest run that is allowed takes about half of this.
MAX_BYTES = 2**32
_PACKED: dict[str, object] = {"zlib": True, "complevel": 4}


def read_netcdf(path: PathLike) -> xr.Dataset:
    content = read_bytes(path, MAX_BYTES)
    try:
        with NETCDF_LOCK, xr.open_dataset(content, engine="netcdf4", decode_times=False) as dataset:
            if dataset.nbytes <= MAX_BYTES:
                return dataset.load()
    except (OSError, ValueError, RuntimeError, KeyError, AttributeError):
        raise InputError(f"{path} is not a netCDF file, or it is damaged") from None
    raise InputError(f"{path} unpacks to over {MAX_BYTES >> 20} MB, which is past the limit")


def _check_attributes(attributes: Mapping[Any, Any], owner: str) -> None:
    for key, value in attributes.items():
        try:
            array = np.asarray(value)
            fits = isinstance(key, str) and array.ndim < 2 and array.dtype.kind in "iufUS"
        except ValueError:
            fits = False
        if not fits:
            raise InputError(
                f"netCDF cannot hold the attribute {shown(key)}{owner}, which is {shown(value)}; "
                "make it text, a number or a list of numbers"
            )


def _check(dataset: xr.Dataset) -> None:
    _check_attributes(dataset.attrs, "")
    for name, variable in dataset.variables.items():
        if not isinstance(name, str) or not name or "/" in name:
            raise InputError(f"netCDF cannot hold a variable named {shown(name)}; rename it")
        _check_attributes(variable.attrs, f" of {name}")
    if dataset.nbytes > MAX_BYTES:
        raise InputError(
            f"the results take {dataset.nbytes >> 20} MB, and a file may hold {MAX_BYTES >> 20} "
            "MB; split them by decoder or SNR"
        )


class _Postponed(list[tuple[Any, Any]]):
    def add(self, values: Any, variable: Any) -> None:
        self.append((values, variable))


def _write_values_last(dataset: xr.Dataset, path: Path, encoding: Mapping[Any, Any]) -> None:
    """Twice as quick as `to_netcdf`, which has the library update its index for each variable."""
    postponed = _Postponed()
    with xr.backends.NetCDF4DataStore.open(str(path), "w") as store:
        dataset.dump_to_store(store, writer=postponed, encoding=encoding)
        for values, variable in postponed:
            variable[...] = np.asarray(values)


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    _check(dataset)
    packed = {
        name: _PACKED | ({} if variable.dtype.kind in "fi" else {"dtype": "S1"})
        for name, variable in dataset.variables.items()
        if variable.size > 500 and variable.dtype.kind in "fiUO"
    }
    dataset = dataset.drop_encoding()
    for name in list(dataset.data_vars):
        if dataset.variables[name].dtype.kind == "O":  # text that xarray has padded with NaN
            dataset[name] = dataset[name].fillna("")
    with replacing(path) as partial, NETCDF_LOCK:
        try:
            try:
                # Only a file that the library made on disk can be opened to append to.
                _write_values_last(dataset, partial, packed)
            except (OSError, RuntimeError, UnicodeError):
                # It does not say why it failed. Through memory, a full disk is an ordinary error.
                partial.unlink(missing_ok=True)
                partial.write_bytes(dataset.to_netcdf(engine="netcdf4", encoding=packed))
        except (TypeError, ValueError, AttributeError, RuntimeError) as error:
            cause = " ".join(str(error).split())[:200]
            raise InputError(f"netCDF cannot hold what is to go into {path}: {cause}") from None


def check_replaceable(path: Path, content: str) -> None:
    """Refuse to replace any file but one whose `content` attribute shows it of the same kind."""
    try:
        same = not path.exists() or read_netcdf(path).attrs.get("content") == content
    except InputError:
        same = not path.stat().st_size
    if not same:
        raise InputError(f"{path} exists and does not hold {content}; name another file")
