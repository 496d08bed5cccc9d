"""What the guard gains over the paper's receiver at its best, on the paper's link."""

import numpy as np
import xarray as xr

from simulate.analysis.thresholds import required_snr
from simulate.reproduction.readings import READINGS, TABLE_I
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import Table

_TARGETS = [(fer, goodput) for fer in (1e-3, 1e-4, 1e-5, 1e-6) for goodput in (6, 7)]


def _best(results: xr.Dataset, needed: xr.DataArray, specs: list[str]) -> tuple[float, list[str]]:
    """The least SNR that one of these decoders needs, and that with its setting and its nodes."""
    if needed.sel(decoder=specs).isnull().all():
        return np.nan, ["-", "-"]
    curve = results.sel(decoder=needed.sel(decoder=specs).idxmin().item())
    snr_db = needed.sel(decoder=curve.decoder).item()
    setting = f"b = {curve.b.item():g}" + ", I" * (curve.family == "timeout").item()
    if curve.family == "guarded":
        setting = f"guard = {curve.guard.item():g}".replace("nan", "auto")
    nodes = np.interp(snr_db, curve.snr_db, curve.mean_nodes)
    return snr_db, [f"{snr_db:.1f} ({setting})", f"{nodes:.0f}"]


def gain_table(results: Results) -> Table:
    study, rows = results["fixed-rate"], []
    printed = [reading.time_out(b) for reading in READINGS[:2] for b in TABLE_I]
    time_outs, guards = (
        study.decoder[study.family.isin(families)].values.tolist()
        for families in (["timeout", "paper"], ["guarded"])
    )
    for fer, goodput in _TARGETS:
        needed = required_snr(study, fer=fer, goodput=goodput).required_snr_db
        (first, as_printed), (second, tuned), (ours, guard) = (
            _best(study, needed, specs) for specs in (printed, time_outs, guards)
        )
        saved = ["-" if np.isnan(x - ours) else f"{x - ours:.1f}" for x in (first, second)]
        rows.append([f"{fer:.0e}", str(goodput), *as_printed, *tuned, *guard, *saved])
    return Table(
        "The guard's gain",
        "The least SNR in dB at which a receiver has both the error rate and the goodput, with "
        "LLL, and its mean nodes there. Each column takes its best setting: of Table I under "
        "either outage test; of those and b = 0.2, 0.3 and 0.5 under R_b; and of the guards 4, 6, "
        "8, 10, 12 and auto with b = 0.6. The search for the packing radius, which R_b needs, is "
        "not in the nodes. A dash means that no setting gets there by 38 dB.",
        (
            *("error rate", "goodput", "Table I", "nodes", "any bias", "nodes", "guard", "nodes"),
            *("dB saved on Table I", "on any bias"),
        ),
        rows,
    )
