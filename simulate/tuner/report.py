"""A tuning result on the screen."""

import math

import xarray as xr

from dmtkit._support.command import print_table
from simulate.tuner.dataset import best_setting


def _cells(source: xr.Dataset, prefix: str = "") -> list[str]:
    fer, low, high, throughput, nodes = (
        float(source[prefix + name])
        for name in ("fer", "fer_low", "fer_high", "throughput", "mean_nodes")
    )
    mark = " " if source[prefix + "trusted"] else "?"
    return [f"{fer:.2e}{mark}", f"{low:.1e} {high:.1e}", f"{throughput:.2f}", f"{nodes:.1f}"]


def print_tuning(frontier: xr.Dataset) -> None:
    facts = frontier.attrs
    throughput = None if math.isnan(facts["target_throughput"]) else facts["target_throughput"]
    goal = "Most throughput" if throughput is None else f"Fewest nodes at throughput {throughput:g}"
    print(f"{facts['link']}, {facts['snr_db']:g} dB, {facts['frames']:,} frames")
    print(f"{goal} with an error rate under {facts['target_fer']:g}\n")
    rows = []
    for family in dict.fromkeys(frontier.family.values):
        settings = frontier.isel(decoder=(frontier.family == family).values)
        spec = best_setting(settings, facts["target_fer"], throughput)
        note = "best" if spec else "none; lowest error"
        spec = spec or str(settings.decoder.values[settings.fer_high.values.argmin()])
        rows.append([str(family), note, spec, *_cells(settings.sel(decoder=spec))])
    if facts["chosen"]:
        rows.append(["chosen", "on fresh frames", facts["chosen"], *_cells(frontier, "fresh_")])
    print_table(
        ["family", "", "decoder", "error rate", "95% interval", "throughput", "nodes"], rows, left=3
    )
    if any(row[3].endswith("?") for row in rows):
        print("? flagged: it rests on few frames; use more")
    if facts["chosen"]:
        print(f"\n{facts['chosen']}: {facts['verdict']}.")
    else:
        print("\nNo setting meets the target with its whole interval. Relax it, or add frames.")
