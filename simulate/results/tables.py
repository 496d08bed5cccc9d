"""Results as a table on the screen, and as CSV."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dmtkit._support.checks import InputError
from dmtkit._support.command import print_table, print_wrapped
from dmtkit._support.files import PathLike, writable, write_whole
from simulate.results.figures_of_merit import TEXTS, VARIABLES
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates
from simulate.results.storage import whole_grid

_CSV_START = "decoder_index,decoder,snr_db"
# These come last, so that the columns of format 1 keep their numbers.
_LATER_COLUMNS = ("probes", "fer_trusted", "undetected_trusted", "nack_trusted", "guard_depth")


def cell_text(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def _rows(own: xr.Dataset) -> Iterator[tuple[str, ...]]:
    def texts(name: str, form: str) -> list[str]:
        return [cell_text(value, form) for value in own[name].values]

    def marked(name: str, form: str) -> list[str]:
        flagged = (own[f"{name}_trusted"] == 0).values
        return [text + " ?"[bool(x)] for text, x in zip(texts(name, form), flagged, strict=True)]

    limits = zip(texts("fer_low", ".1e"), texts("fer_high", ".1e"), strict=True)
    return zip(
        texts("snr_db", "g"),
        marked("fer", ".2e"),
        map(" ".join, limits),
        marked("undetected", ".1e"),
        texts("throughput", ".2f"),
        texts("mean_nodes", ".1f"),
        texts("frames", ".0f"),
        own.stop_reason.values,
        strict=True,
    )


def print_results(results: xr.Dataset) -> None:
    links = split_links(results)
    for k, (name, part) in enumerate(zip(links.names(), links.parts.values(), strict=True)):
        print("\n" * bool(k) + f"{name}\n" * bool(name) + str(study_of(part).link))
        _print_link(part)


def _print_link(results: xr.Dataset) -> None:
    columns = [
        "dB",
        "error rate",
        "95% interval",
        "undetected",
        "throughput",
        "nodes",
        "frames",
        "stop",
    ]
    for spec in results.decoder.values:
        own = results.sel(decoder=spec)
        rows = list(_rows(own))
        print(f"\n{spec}")
        print_table(columns, rows, left=0)
        for warning in sorted(set(own.warning.values) - {""}):
            print_wrapped(f"? at {_where(own, own.warning == warning)}: {warning}; run more frames")
        if own.overflows.sum():
            print_wrapped(
                f"{int(own.overflows.sum())} frames at {_where(own, own.overflows > 0)} reached "
                "the node budget (--max-nodes), and count as errors"
            )


def _where(results: xr.Dataset, chosen: xr.DataArray) -> str:
    return ", ".join(f"{snr_db:g}" for snr_db in results.snr_db.values[chosen.values]) + " dB"


def _table(results: xr.Dataset) -> Any:
    names = [name for name, (dims, _, _) in VARIABLES.items() if "nodes" not in dims]
    names = ["rate", *names, "outage", "mean_timeout", "sphere_ratio", "sampler", *TEXTS]
    columns: dict[str, xr.Variable] = {}
    for name in sorted(
        (name for name in names if name in results), key=_LATER_COLUMNS.__contains__
    ):
        if "round" in results[name].dims:
            for l in results["round"].values:
                columns[f"{name}_{l}"] = results[name].sel(round=l).variable
        else:
            columns[name] = results[name].variable
    coords = {name: results[name].variable for name in ("decoder", "snr_db")}
    table = xr.Dataset(columns, coords).to_dataframe(["decoder", "snr_db"]).reset_index()
    table.insert(0, "decoder_index", table["decoder"].factorize()[0] + 1)
    table["warning"] = table["warning"].replace("", "none")
    for name, column in decoder_coordinates(table["decoder"], table.columns).items():
        table[name] = column.values
    return table


def export_csv(results: xr.Dataset | PathLike, out: PathLike | None = None) -> str:
    """Results as CSV, with one row for each decoder, SNR and link.

    pgfplots does not read quoted fields, so no field holds a comma: specs have spaces instead.

    Args:
        results: What `sweep` gave, or its file.
        out: A file to write the text to.

    Returns:
        The text.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(T=1, snr_db=10, decoders="dfe")
        >>> simulate.export_csv(results).split(",")[:5]
        ['decoder_index', 'decoder', 'snr_db', 'rate', 'fer']
    """
    links, tables = split_links(whole_grid(results)), []
    for place, part in links.parts.items():
        tables.append(table := _table(part))
        for (dim, labels), k in zip(links.coords.items(), place, strict=True):
            table[f"{dim}_asked" if dim in table else dim] = labels.values[k]
    table = pd.concat(tables).replace(",", " ", regex=True)
    text = table.to_csv(index=False, na_rep="nan", float_format="%.15g", lineterminator="\n")
    if out is not None:
        target = writable(out)
        if target.exists() and target.suffix.lower() != ".csv" and not _is_export(target):
            raise InputError(f"{out} exists and is not a CSV file; name another file")
        write_whole(target, text.encode())
    return text


def _is_export(path: Path) -> bool:
    with path.open("rb") as stream:
        return _CSV_START.encode().startswith(stream.read(len(_CSV_START)))
