"""Reading our variables back from a Dataset that its user has sliced or combined with xarray."""

from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError


def spoilt(cause: str) -> InputError:
    return InputError(f"no frames can be added to these results: {cause}; use the original file")


def _is_absent(values: Array) -> Array:
    if values.dtype.kind == "f":
        return np.isnan(values)
    return np.isin(values.astype(str), ("", "nan", "None"))


def _collapsed(array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Without a dimension that `concat` or `where` repeated it along."""
    copies = array.transpose(dim, ...).values
    kept = copies[0]
    for copy in copies[1:]:
        kept = np.where(_is_absent(kept), copy, kept)
        close = np.isclose(kept, copy, 1e-9, 1e-12) if kept.dtype.kind == "f" else kept == copy
        if not (close | _is_absent(copy)).all():
            raise spoilt(f"`{array.name}` differs along `{dim}`, so they come from different runs")
    return array.isel({dim: 0}, drop=True).copy(data=kept)


def values_of(dataset: xr.Dataset, name: str, dims: Sequence[str]) -> Array:
    """A variable over exactly these dimensions, in this order."""
    if name not in dataset.variables:
        raise spoilt(f"`{name}` is missing")
    if dataset.variables[name].dims == tuple(dims):
        return dataset.variables[name].values
    array = dataset[name]
    for dim in [dim for dim in array.dims if dim not in dims]:
        array = _collapsed(array, dim)
    for dim in [dim for dim in dims if dim not in array.dims]:
        # Selecting one label leaves it as a scalar coordinate, on every variable.
        if dim not in dataset.coords:
            raise spoilt(f"the dimension `{dim}` was dropped")
        if dataset[dim].size > 1:
            raise spoilt(f"`{name}` has lost its dimension `{dim}`")
        array = array.drop_vars(dim, errors="ignore").expand_dims(dim)
    return array.transpose(*dims).values


def in_order(dataset: xr.Dataset, dim: str, labels: Sequence[object]) -> xr.Dataset:
    """With all of a fixed dimension's labels, in their usual order."""
    if dim not in dataset.coords:
        raise spoilt(f"the dimension `{dim}` was dropped")
    found = np.atleast_1d(dataset[dim]).tolist()
    if found == list(labels):
        return dataset
    if len(found) != len(labels) or set(found) != set(labels):
        raise spoilt(f"they hold {len(found)} of the {len(labels)} values of `{dim}`")
    return dataset.sel({dim: list(labels)})


def check_distinct(dataset: xr.Dataset, dim: str) -> None:
    if dim not in dataset.coords:
        raise spoilt(f"the dimension `{dim}` was dropped")
    labels, counts = np.unique(np.atleast_1d(dataset[dim]), return_counts=True)
    if not len(labels):
        raise spoilt(f"the selection along `{dim}` is empty")
    if counts.max() > 1:
        raise InputError(
            f"the results have {dim} = {labels[counts.argmax()]} twice; add up runs of one point "
            "with simulate.merge, not with xarray"
        )
