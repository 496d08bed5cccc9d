"""Link adaptation: the best MCS at each SNR."""

from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support import checks
from dmtkit._support.command import print_table
from dmtkit._support.files import PathLike
from simulate.results.dataset import TABLE_CONTENT, labelled
from simulate.results.storage import whole_grid
from simulate.results.tables import cell_text

MCS = "fec.mcs"


def best_mcs(results: xr.Dataset | PathLike, *, fer: float | None = None) -> xr.Dataset:
    """The MCS with the most goodput at each SNR, from a sweep that varies `fec.mcs`.

    Args:
        results: What `sweep` gave, or its file.
        fer: Choose only among those whose error rate has an upper 95% limit under this.

    Returns:
        A Dataset over `decoder`, `snr_db` and any other varied options, with `mcs` and its
        `goodput`, `fer` and `fer_high`. They are NaN where no MCS will do. `export_csv` and
        `export_mat` take it, and the panel "mcs" draws it.

    Example:
        >>> import simulate
        >>> link = dict(M=1, N=1, fading="awgn", fec="nr:prbs=2", vary={"fec.mcs": [0, 9, 16]})
        >>> results = simulate.sweep(**link, snr_db=[0, 7, 14], max_frames=500)
        >>> simulate.best_mcs(results, fer=0.1).mcs.values.tolist()
        [[0.0, 9.0, 16.0]]
    """
    results = whole_grid(results)
    if MCS not in results.dims:
        raise checks.InputError("these results have one MCS; run them with --vary fec.mcs=0:4:28")
    goodput = results.goodput
    if fer is not None:
        goodput = goodput.where(results.fer_high <= checks.number("fer", fer, 0, 1, above=True))
    best, is_found = goodput.fillna(-1).argmax(MCS), (goodput > 0).any(MCS)
    chosen = results[["goodput", "fer", "fer_high"]].isel({MCS: best})
    indexes = labelled(best.dims, results[MCS].values[best], "the MCS with the most goodput")
    table = chosen.drop_vars(MCS).assign(mcs=indexes).where(is_found)
    table.attrs = {"content": TABLE_CONTENT}
    return table[["mcs", "goodput", "fer", "fer_high"]]


def curves_of_best(table: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    """One for each decoder and each value of the other varied options, with its name."""
    dims: list[Any] = [dim for dim in table.mcs.dims if dim != "snr_db"]
    places = np.ndindex(*(table.sizes[dim] for dim in dims))
    curves = [table.isel(dict(zip(dims, place, strict=True))) for place in places]
    return [
        (", ".join(f"{x} = " * (x != "decoder") + f"{curve[x].item()}" for x in dims), curve)
        for curve in curves
    ]


def print_best_mcs(results: xr.Dataset, fer: float | None = None) -> None:
    under = "" if fer is None else f", under an error rate of {float(fer):g}"
    for name, curve in curves_of_best(best_mcs(results, fer=fer)):
        print(f"\nThe MCS with the most goodput{under}: {name}")
        forms = {"snr_db": "g", "mcs": "g", "goodput": ".2f", "fer": ".1e"}
        columns = [[cell_text(x, form) for x in curve[key].values] for key, form in forms.items()]
        print_table(["dB", "MCS", "goodput", "block errors"], list(zip(*columns, strict=True)))
