"""Results as a table on the screen, and as CSV."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from dmtkit.checks import InputError
from dmtkit.command import print_table, print_wrapped
from dmtkit.files import PathLike, writable, write_whole
from simulate.results.dataset import study_of
from simulate.results.figures_of_merit import TEXTS, VARIABLES
from simulate.results.storage import whole_grid

_CSV_START = "decoder_index,decoder,snr_db"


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
    print(study_of(results).link)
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


def export_csv(results: xr.Dataset | PathLike, out: PathLike | None = None) -> str:
    """One row for each decoder and SNR, as text and, with `out`, in a file.

    pgfplots does not read quoted fields, so no field holds a comma: specs have spaces instead.
    """
    results = whole_grid(results)
    names = [name for name, (dims, _, _) in VARIABLES.items() if "nodes" not in dims]
    columns: dict[str, xr.DataArray] = {}
    for name in ("rate", *names, "outage", "mean_timeout", "sphere_ratio", "sampler", *TEXTS):
        if "round" in results[name].dims:
            columns |= {
                f"{name}_{l}": results[name].sel(round=l, drop=True)
                for l in results["round"].values
            }
        else:
            columns[name] = results[name]
    table = xr.Dataset(columns).to_dataframe(["decoder", "snr_db"]).reset_index()
    table.insert(0, "decoder_index", table["decoder"].factorize()[0] + 1)
    table["decoder"] = table["decoder"].str.replace(",", " ")
    table["warning"] = table["warning"].replace("", "none")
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
