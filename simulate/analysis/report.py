"""A comparison as tables or JSON."""

import json
import math
from collections.abc import Iterator
from typing import Any

import xarray as xr

from dmtkit.command import print_table
from simulate.analysis.slopes import slope_text
from simulate.results.tables import cell_text


def _rows(comparison: xr.Dataset) -> Iterator[dict[str, Any]]:
    for spec in comparison.decoder.values:
        own = comparison.sel(decoder=spec)
        yield {"decoder": str(spec)} | {
            str(name): own[name].values.tolist() for name in own.data_vars
        }


def print_comparison(comparison: xr.Dataset) -> None:
    rows = list(_rows(comparison))
    print(f"{comparison.attrs['link']}\n\nSlope of the error rate, with its 95% interval")
    print_table(
        ["decoder", "dB", "slope", "exact outage", "exponent", "verdict", "tradeoff", "verdict"],
        [
            [
                row["decoder"],
                "-" if math.isnan(row["slope"]) else "{snr_min:g} to {snr_max:g}".format(**row),
                slope_text(row["slope"], row["slope_high"]),
                f"{cell_text(row['outage_slope'], '.2f')} (round {row['deciding_round']})",
                f"{row['exponent']:g}",
                row["verdict"],
                f"{row['tradeoff']:g}",
                row["tradeoff_verdict"],
            ]
            for row in rows
        ],
    )
    if comparison.sizes["round"]:
        print("\nSlope of the retransmission probability p(l)")
        print_table(
            ["decoder", "l", "slope", "exact outage", "d_l", "verdict"],
            [
                [
                    row["decoder"],
                    str(k + 1),
                    slope_text(slope, row["nack_slope_high"][k]),
                    cell_text(row["nack_outage_slope"][k], ".2f"),
                    f"{row['nack_exponent'][k]:g}",
                    row["nack_verdict"][k],
                ]
                for row in rows
                for k, slope in enumerate(row["nack_slope"])
            ],
        )
    print("\nAt the highest SNR (* asymptotic: the paper's expression drops all constants)")
    columns = {
        "decoder": "decoder",
        "top_snr_db": "dB",
        "throughput": "throughput",
        "rate": "R1",
        "throughput_verdict": "verdict",
        "mean_nodes": "nodes",
        "mean_timeout": "mean time-out*",
        "nodes_verdict": "verdict",
        "node_ratio": "saving",
        "sphere_ratio": "sphere ratio*",
        "ratio_verdict": "verdict",
    }
    print_table(
        list(columns.values()),
        [
            [row[k] if isinstance(row[k], str) else cell_text(row[k], ".4g") for k in columns]
            for row in rows
        ],
    )


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(comparison: xr.Dataset) -> None:
    decoders = [{name: _plain(value) for name, value in row.items()} for row in _rows(comparison)]
    print(json.dumps(comparison.attrs | {"decoders": decoders}, indent=1, allow_nan=False))
