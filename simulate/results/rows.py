"""Results as one table, with a row for each decoder, SNR and link."""

from typing import Any

import pandas as pd
import xarray as xr

from simulate.results.dataset import CONSTELLATION
from simulate.results.figures_of_merit import LATER_VARIABLES, LATEST_VARIABLES, TEXTS, VARIABLES
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates

# A column keeps its number for good, so each group follows all the columns that are older.
_LATER_COLUMNS = ("probes", "fer_trusted", "undetected_trusted", "nack_trusted", "guard_depth")
_LAST_COLUMNS = (*LATER_VARIABLES, "ebn0_db", "outage_standard_error", "outage_exact")
_NEWEST_COLUMNS = (*LATEST_VARIABLES, *CONSTELLATION, "mean_passes")


def _link_table(results: xr.Dataset) -> Any:
    names = [name for name, (dims, _, _) in VARIABLES.items() if "nodes" not in dims]
    names = [
        "rate",
        *names,
        "outage",
        "mean_timeout",
        "sphere_ratio",
        "sampler",
        *TEXTS,
        *_LAST_COLUMNS[-3:],
        *CONSTELLATION,
    ]
    columns: dict[str, xr.Variable] = {}
    for name in sorted(
        (name for name in names if name in results), key=_LATER_COLUMNS.__contains__
    ):
        if "round" in (variable := results.variables[name]).dims:
            for place, l in enumerate(results.variables["round"].values):
                columns[f"{name}_{l}"] = variable.isel(round=place)
        else:
            columns[name] = variable
    coords = {name: results[name].variable for name in ("decoder", "snr_db")}
    table = xr.Dataset(columns, coords).to_dataframe(["decoder", "snr_db"]).reset_index()
    table["warning"] = table["warning"].replace("", "none")
    for name, column in decoder_coordinates(table["decoder"], table.columns).items():
        table[name] = column.values
    return table


def sweep_rows(results: xr.Dataset) -> Any:
    """A pandas table, which goes through the links, then the decoders, then the SNRs."""
    links, tables = split_links(results), []
    others = {key for chosen in links.chosen_options() for key in chosen} - set(links.coords)
    for place, part in links.parts.items():
        tables.append(table := _link_table(part))
        options = study_of(part).link_options() if others else {}
        for key in sorted(others):
            table[f"link_{key}"] = options[key]
        for (dim, labels), k in zip(links.coords.items(), place, strict=True):
            table[f"{dim}_asked" if dim in table else dim] = labels.values[k]
    table = pd.concat(tables, ignore_index=True)
    table = table[sorted(table, key=lambda name: name.rstrip("_0123456789") in _LAST_COLUMNS)]
    table = table[sorted(table, key=lambda name: name.startswith("link_"))]
    table = table[sorted(table, key=lambda name: name.rstrip("_0123456789") in _NEWEST_COLUMNS)]
    table.insert(0, "decoder_index", table["decoder"].factorize()[0] + 1)
    return table


def outage_rows(result: xr.Dataset) -> Any:
    """The same for the outage of a protocol, which has a row for each SNR and round."""
    dims = [dim for dim in ("round", "snr_db") if dim in result.dims]
    return result.to_dataframe(dims).reset_index().replace({"": "none"})
