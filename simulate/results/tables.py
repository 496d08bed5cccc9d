"""Results as a table on the screen, and as CSV."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from dmtkit._support.checks import InputError
from dmtkit._support.command import print_table, print_wrapped
from dmtkit._support.files import PathLike, writable_as, write_whole
from simulate.results.dataset import CONSTELLATION
from simulate.results.figures_of_merit import (
    FEW_CHANNELS,
    LATER_VARIABLES,
    LATEST_VARIABLES,
    TEXTS,
    VARIABLES,
)
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates
from simulate.results.storage import whole_grid
from simulate.study.study import Study

_FORMATS = {"undetected": ".1e", "throughput": ".2f", "goodput": ".2f"}
_CSV_START = "decoder_index,decoder,snr_db"
# These come last, so that the columns of format 1 keep their numbers.
_LATER_COLUMNS = ("probes", "fer_trusted", "undetected_trusted", "nack_trusted", "guard_depth")
# And these after all those of format 2.
_LAST_COLUMNS = (*LATER_VARIABLES, "ebn0_db", "outage_standard_error", "outage_exact")
# And these after all those of format 4.
_NEWEST_COLUMNS = (*LATEST_VARIABLES, *CONSTELLATION)


def cell_text(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def _columns(curve: xr.Dataset, study: Study) -> dict[str, Iterable[str]]:
    def texts(name: str, form: str) -> list[str]:
        return [cell_text(value, form) for value in curve[name].values]

    def marked(name: str, form: str) -> list[str]:
        flagged = (curve[f"{name}_trusted"] == 0).values
        return [text + " ?"[bool(x)] for text, x in zip(texts(name, form), flagged, strict=True)]

    def interval(name: str) -> Iterable[str]:
        return map(
            " ".join, zip(texts(f"{name}_low", ".1e"), texts(f"{name}_high", ".1e"), strict=True)
        )

    columns: dict[str, Iterable[str]] = (
        {"Eb/N0": texts("ebn0_db", ".6g")} if study.by_ebn0 else {"dB": texts("snr_db", "g")}
    )
    family = study.link.family
    for place, (title, name) in enumerate(family.columns.items()):
        if name in family.optional_columns and not (curve[f"{name}_high"] > 0).any():
            continue
        cells = marked if f"{name}_trusted" in VARIABLES else texts
        columns[title] = cells(name, _FORMATS.get(name, ".2e"))
        if place == 0:
            columns["95% interval"] = interval(name)
    columns |= {family.work: texts(f"mean_{family.work}", ".1f"), "frames": texts("frames", ".0f")}
    return columns | {"stop": curve.stop_reason.values}


def print_results(results: xr.Dataset) -> None:
    links = split_links(results)
    for k, (name, part) in enumerate(zip(links.names(), links.parts.values(), strict=True)):
        print("\n" * bool(k) + f"{name}\n" * bool(name) + str(study_of(part).link))
        _print_link(part)


def _print_link(results: xr.Dataset) -> None:
    study = study_of(results)
    if study.by_ebn0:
        results = results.isel(snr_db=(results.sampler != "").values)  # other links' SNRs
    for spec in results.decoder.values:
        curve = results.sel(decoder=spec)
        columns, axis = _columns(curve, study), curve.ebn0_db if study.by_ebn0 else curve.snr_db
        print(f"\n{spec}")
        print_table(list(columns), list(zip(*columns.values(), strict=True)), left=0)
        for warning in sorted(set(curve.warning.values) - {""}):
            remedy = "give more" if warning == FEW_CHANNELS else "run more frames"
            print_wrapped(f"? at {_where(axis, curve.warning == warning)}: {warning}; {remedy}")
        if curve.overflows.sum():
            text = (
                f"{int(curve.overflows.sum())} frames at {_where(axis, curve.overflows > 0)} "
                "reached the node budget (--max-nodes), and count as errors"
            )
            remedy = study.link.family.overflow_remedy(study.lattice)
            print_wrapped(f"{text}; {remedy}" if remedy else text)


def _where(axis: xr.DataArray, chosen: xr.DataArray) -> str:
    return ", ".join(f"{snr_db:g}" for snr_db in axis.values[chosen.values]) + " dB"


def _table(results: xr.Dataset) -> Any:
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
        if "round" in results[name].dims:
            for l in results["round"].values:
                columns[f"{name}_{l}"] = results[name].sel(round=l).variable
        else:
            columns[name] = results[name].variable
    coords = {name: results[name].variable for name in ("decoder", "snr_db")}
    table = xr.Dataset(columns, coords).to_dataframe(["decoder", "snr_db"]).reset_index()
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
    others = {key for chosen in links.chosen_options() for key in chosen} - set(links.coords)
    for place, part in links.parts.items():
        tables.append(table := _table(part))
        options = study_of(part).link_options() if others else {}
        for key in sorted(others):
            table[f"link_{key}"] = options[key]
        for (dim, labels), k in zip(links.coords.items(), place, strict=True):
            table[f"{dim}_asked" if dim in table else dim] = labels.values[k]
    # A spreadsheet would run text that starts like a formula, unless an apostrophe comes first.
    table = pd.concat(tables).replace({",": " ", r"^(?=\s*[-+=@])": "'"}, regex=True)
    table = table[sorted(table, key=lambda name: name.rstrip("_0123456789") in _LAST_COLUMNS)]
    table = table[sorted(table, key=lambda name: name.startswith("link_"))]
    table = table[sorted(table, key=lambda name: name.rstrip("_0123456789") in _NEWEST_COLUMNS)]
    table.insert(0, "decoder_index", table["decoder"].factorize()[0] + 1)
    text = table.to_csv(index=False, na_rep="nan", float_format="%.15g", lineterminator="\n")
    if out is not None:
        target = writable_as(out, "CSV")
        if target.exists() and target.suffix.lower() != ".csv" and not _is_export(target):
            raise InputError(f"{out} exists and is not a CSV file; name another file")
        write_whole(target, text.encode())
    return text


def _is_export(path: Path) -> bool:
    with path.open("rb") as stream:
        return _CSV_START.encode().startswith(stream.read(len(_CSV_START)))
