"""Results as a table on the screen, and as CSV."""

from pathlib import Path

import numpy as np
import xarray as xr

from dmtkit.checks import InputError
from dmtkit.command import print_table
from dmtkit.files import PathLike, writable, write_whole
from simulate.results.dataset import study_of
from simulate.results.figures_of_merit import TEXTS, VARIABLES
from simulate.results.storage import as_results

_CSV_START = "decoder_index,decoder,snr_db"


def cell_text(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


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
        rows = []
        for snr_db in results.snr_db.values:
            point = results.sel(decoder=spec, snr_db=snr_db)
            value = {name: point[name].item() for name in point.data_vars if not point[name].dims}
            rows.append(
                [
                    f"{snr_db:g}",
                    cell_text(value["fer"], ".2e") + ("?" if value["warning"] else " "),
                    " ".join(cell_text(value[name], ".1e") for name in ("fer_low", "fer_high")),
                    cell_text(value["undetected"], ".1e"),
                    cell_text(value["throughput"], ".2f"),
                    cell_text(value["mean_nodes"], ".1f"),
                    cell_text(value["frames"], ".0f"),
                    value["stop_reason"],
                ]
            )
        print(f"\n{spec}")
        print_table(columns, rows, left=0)
        own = results.sel(decoder=spec)
        for warning in sorted(set(own.warning.values) - {""}):
            print(f"? at {_where(own, own.warning == warning)}: {warning}; run more frames")
        if own.overflows.sum():
            print(
                f"{int(own.overflows.sum())} frames at {_where(own, own.overflows > 0)} reached "
                "the node budget (--max-nodes), and count as errors"
            )


def _where(results: xr.Dataset, chosen: xr.DataArray) -> str:
    return ", ".join(f"{snr_db:g}" for snr_db in results.snr_db.values[chosen.values]) + " dB"


def export_csv(results: xr.Dataset | PathLike, out: PathLike | None = None) -> str:
    """One row for each decoder and SNR, as text and, with `out`, in a file.

    pgfplots does not read quoted fields, so no field holds a comma: specs have spaces instead.
    """
    results = as_results(results)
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
