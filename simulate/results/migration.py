"""Files of an older format, brought up to this one. What they hold stays as it is."""

import numpy as np
import xarray as xr

from simulate.results.dataset import FORMAT_VERSION, labelled, to_dataset
from simulate.results.restoring import from_dataset


def _with_sums(old: xr.Dataset) -> xr.Dataset:
    """Format 1 has no probes, and counts round L's errors only among all errors."""
    nothing = old.sum_error * 0
    final = np.maximum(old.sum_error - old.sum_undetected, 0)
    # Rounding leaves a trace where the counts say that there is nothing.
    final = final * (final.isel(moment=0, drop=True) > 0)
    sums = {"final": final, "probed": nothing, "probes": nothing.isel(moment=0, drop=True)}
    sums["format_1"] = old.frames * (old.sampler == "importance")
    return old.assign(
        {f"sum_{name}": labelled(x.dims, x.values, f"sums of {name}") for name, x in sums.items()}
    )


def migrated(stored: xr.Dataset) -> xr.Dataset:
    """`stored`, with the variables that its format lacks, as far as its sums give them."""
    if int(stored.attrs["format_version"]) == FORMAT_VERSION:
        return stored
    try:
        new = to_dataset(from_dataset(_with_sums(stored)), "")
    except (ValueError, AttributeError):  # a selection without its sums opens as it is
        return stored
    selected = {dim: 0 for dim in new.dims if dim in stored.coords and dim not in stored.dims}
    added = {
        name: variable.isel(selected, missing_dims="ignore")
        for name, variable in new.variables.items()
        if name not in stored.variables
    }
    coords = {name: added.pop(name) for name in new.coords if name in added}
    return stored.assign_coords(coords).assign(added).assign_attrs(format_version=FORMAT_VERSION)
