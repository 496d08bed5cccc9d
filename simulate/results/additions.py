"""A user's own variables and attributes, which resuming and merging carry along unchanged."""

from collections.abc import Collection

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError


def additions(
    dataset: xr.Dataset, variables: Collection[str], attrs: Collection[str]
) -> xr.Dataset:
    """All but these variables and attributes of ours."""
    names = [name for name in dataset.variables if name not in variables]
    added = dataset[names] if names else xr.Dataset()
    # Where one label was selected, the additions belong to that label.
    for dim in ("decoder", "snr_db"):
        if names and dim in dataset.coords and dim not in dataset.dims:
            added = added.drop_vars(dim, errors="ignore").expand_dims({dim: [dataset[dim].item()]})
    added = added.drop_vars([n for n in added.coords if n in variables and n not in added.dims])
    added.attrs = {key: value for key, value in dataset.attrs.items() if key not in attrs}
    return added


def joined(first: xr.Dataset, second: xr.Dataset, name: object) -> xr.Dataset:
    """The additions of two files. Attributes that differ are both kept, one to a line."""
    try:
        both = xr.merge([first, second], join="outer", compat="no_conflicts")
    except ValueError:
        shared = ", ".join(str(key) for key in first.data_vars if key in second.data_vars)
        raise InputError(
            f"{name} and the results before it give different values to your own variables "
            f"({shared}); rename or drop those in one of them"
        ) from None
    both.attrs = second.attrs | first.attrs
    for key in first.attrs.keys() & second.attrs.keys():
        if not np.array_equal(first.attrs[key], second.attrs[key]):
            both.attrs[key] = f"{first.attrs[key]}\n{second.attrs[key]}"
    return both


def with_additions(dataset: xr.Dataset, added: xr.Dataset) -> xr.Dataset:
    """At points that they do not cover, the additions are NaN, or empty text."""
    if not added.variables:
        return dataset.assign_attrs(added.attrs)
    labels = {dim: dataset[dim].values for dim in added.indexes if dim in dataset.indexes}
    texts = {name: "" for name, x in added.variables.items() if x.dtype.kind in "UO"}
    added = added.reindex(labels, fill_value=texts).drop_vars(labels)
    return (
        dataset.assign({name: added[name].variable for name in added.data_vars})
        .assign_coords({name: added[name].variable for name in added.coords})
        .assign_attrs(added.attrs)
    )
