"""A comparison as tables or JSON."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.command import print_table, print_wrapped
from simulate.link.limits import MAX_SNR_DB
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.results.storage import whole_grid
from simulate.results.tables import cell_text
from simulate.verdicts.imperfect import theory_of
from simulate.verdicts.rates import error_slope, with_goals
from simulate.verdicts.slopes import NOT_APPLICABLE, NOT_YET, slope_text

_NOT_YET_NOTE = (
    "The theory is for high SNR. Where a curve is still bending, the verdict gives the SNR at "
    "which it should have settled: extend --snr to there. On a delay line the theory is a "
    "ceiling, which shows only far above any SNR in use."
)


def _rows(comparison: xr.Dataset) -> Iterator[dict[str, Any]]:
    """One for each link and decoder, without the padding of other links' rounds."""
    dims = comparison.verdict.dims
    for place in np.ndindex(comparison.verdict.shape):
        row = comparison.isel(dict(zip(dims, place, strict=True)))
        if row.verdict.item():
            row = row.isel(round=(row.nack_verdict != "").values) if dims else row
            yield {str(name): row[name].values.tolist() for name in (*dims, *row.data_vars)}


def _verdict(verdict: str, settles_db: float) -> str:
    if verdict != NOT_YET:
        return verdict
    if math.isnan(settles_db):
        return verdict
    if math.isinf(settles_db):
        return f"{verdict}, even at {MAX_SNR_DB} dB"
    return f"{verdict}; go to {settles_db:g} dB"


def _slope_cells(row: dict[str, Any], prefix: str = "", bound: str = "") -> list[str]:
    exponent = row[f"{prefix}exponent"]
    return [
        slope_text(row[f"{prefix}slope"], row[f"{prefix}slope_high"]),
        "-" if math.isnan(exponent) else f"{bound}{exponent:.3g}",
        _verdict(row[f"{prefix}verdict"], row[f"{prefix}settles_db"]),
    ]


def _lines(row: dict[str, Any]) -> Iterator[list[str]]:
    """What is compared, its measured value, the theory's, and the verdict."""
    window = "" if math.isnan(row["slope"]) else ", {snr_min:g} to {snr_max:g} dB".format(**row)
    yield [f"slope of errors{window}", *_slope_cells(row)]
    if abs(row["tradeoff"] - row["exponent"]) > 0:
        verdict = _verdict(row["tradeoff_verdict"], row["tradeoff_settles_db"])
        yield ["  against the optimal tradeoff", "", f"{row['tradeoff']:.3g}", verdict]
    if row["nack_slope"]:
        yield ["slope of undetected errors", *_slope_cells(row, "undetected_", ">= ")]
    for k in range(len(row["nack_slope"])):
        in_round = {name: values[k] for name, values in row.items() if name.startswith("nack_")}
        yield [f"slope of p({k + 1})", *_slope_cells(in_round, "nack_")]
    at = "" if math.isnan(row["top_snr_db"]) else f" at {row['top_snr_db']:g} dB"
    for label, measured, theory, name in (
        ("throughput", "throughput", "rate", "throughput"),
        ("mean nodes", "mean_nodes", "mean_timeout", "nodes"),
        ("saving over a sphere search", "node_ratio", "sphere_ratio", "ratio"),
    ):
        verdict = _verdict(row[f"{name}_verdict"], row.get(f"{name}_settles_db", math.nan))
        claim = "-" if verdict == NOT_APPLICABLE else cell_text(row[theory], ".4g")
        if not (name == "ratio" and math.isnan(row[measured])):
            yield [label + at * (name != "ratio"), cell_text(row[measured], ".4g"), claim, verdict]


def print_comparison(comparison: xr.Dataset) -> None:
    print(f"{comparison.attrs['link']}\n")
    if not comparison.verdict.dims:  # of a protocol's outage
        row = {str(name): comparison[name].item() for name in comparison} | {"settles_db": math.nan}
        print_table(["slope", "theory", "verdict"], [_slope_cells(row)], left=(2,))
        return
    table = []
    for row in _rows(comparison):
        title = ", ".join(filter(None, (row.get("link_name"), row["decoder"])))
        table += [[""], [title], *([f"  {name}", *rest] for name, *rest in _lines(row))]
    print_table(["slopes have 95% intervals", "measured", "theory", "verdict"], table[1:], (0, 3))
    if any(row[-1].startswith(NOT_YET) for row in table):
        print()
        print_wrapped(_NOT_YET_NOTE)


def print_summary(results: xr.Dataset) -> list[str]:
    """Each decoder's error slope beside the theory's. It returns the verdicts."""
    links, table, verdicts = split_links(whole_grid(results)), [], []
    for name, part in zip(links.names(), links.parts.values(), strict=True):
        study = study_of(part)
        table += [[name]] * bool(name)
        for decoder in study.decoders:
            row = error_slope(part.sel(decoder=decoder.spec), theory_of(decoder, study.link))
            table.append([decoder.spec, *_slope_cells(with_goals(row))])
            verdicts.append(row["verdict"])
    print("\nSlope of the error rate over the higher SNRs (`dmtkit compare` says more)")
    print_table(["decoder", "slope", "theory", "verdict"], table, (0, 3))
    return verdicts


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(comparison: xr.Dataset) -> None:
    decoders = [{name: _plain(value) for name, value in row.items()} for row in _rows(comparison)]
    print(json.dumps(comparison.attrs | {"decoders": decoders}, indent=1, allow_nan=False))
