"""The reproduction's tables: Table I beside tuned limits, the slopes, and the frontiers."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from simulate.analysis.comparison import compare_results
from simulate.reproduction.readings import READINGS, TABLE_I
from simulate.reproduction.studies import Results
from simulate.results.tables import cell_text
from simulate.tuner.dataset import best_setting
from simulate.verdicts.slopes import slope_text

BASELINE = "list:gamma=0.1"


class Table(NamedTuple):
    title: str
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    figure: str = ""


def slope_curves(results: Results) -> xr.Dataset:
    """One decoder of each kind at r = 1. The study's others are the time-out's extremes."""
    return results["r1"].isel(decoder=slice(6))


def error_rate(setting: xr.Dataset) -> str:
    return f"{float(setting.fer):.1e}{'' if setting.trusted else '?'}"


def table_one(results: Results) -> Table:
    def cells(setting: xr.Dataset) -> list[str]:
        return [error_rate(setting), f"{float(setting.throughput):.2f}"]

    rows = []
    for reading in READINGS:
        frontier = results["tune-lll" if reading.reduces else "tune-no-reduction"]
        for b in TABLE_I:
            settings = frontier.isel(decoder=(frontier.b == b).values)
            found = ["-", "-", "-"]
            if not reading.tests_r_b and (spec := best_setting(settings, frontier.target_fer)):
                tuned = settings.sel(decoder=spec)
                found = [f"{float(tuned.limit):.0f}", *cells(tuned)]
            printed = reading.at_20_db(results).sel(decoder=reading.time_out(b))
            rows.append([str(reading), str(b), str(TABLE_I[b]), *cells(printed), *found])
    facts, figures = results["tune-lll"].attrs, ("error rate", "throughput")
    return Table(
        "Table I",
        f"At {facts['snr_db']:g} dB. Under the test of I, the tuned limit has the most throughput "
        f"with an error rate under {facts['target_fer']:g}, if any has that.",
        ("reading", "b", "Table I", *figures, "tuned limit", *figures),
        rows,
    )


def slope_table(results: Results) -> Table:
    curves = slope_curves(results)
    low, high = curves.snr_db.values[[0, -1]]
    comparison, rows = compare_results(curves, snr_min=low), []
    for spec in comparison.decoder.values:
        row = comparison.sel(decoder=spec)
        rows.append(
            [
                str(spec),
                slope_text(float(row.slope), float(row.slope_high)),
                f"{cell_text(float(row.outage_slope), '.2f')} (round {int(row.deciding_round)})",
                f"{float(row.exponent):g}",
                f"{float(row.throughput):.2f}",
            ]
        )
    return Table(
        "The slopes at r = 1",
        f"From {low:g} to {high:g} dB, with 95% intervals. The optimal tradeoff is "
        f"{float(comparison.tradeoff[0]):g}. The throughput is at {high:g} dB, where R1 is "
        f"{float(curves.rate[-1]):.2f}.",
        ("decoder", "slope", "exact outage", "exponent", "throughput"),
        rows,
        "slopes-r1",
    )


def frontier_table(results: Results) -> Table:
    frontier = results["tune-frontier"]
    facts, baseline = frontier.attrs, frontier.sel(decoder=BASELINE)

    def row(name: str, fer: str, throughput: xr.DataArray, nodes: xr.DataArray) -> list[str]:
        saving = float(baseline.mean_nodes / nodes)
        return [name, fer, f"{float(throughput):.2f}", f"{float(nodes):.0f}", f"{saving:.1f}"]

    specs = [BASELINE]
    for family in ("timeout", "margin", "guarded"):
        members = frontier.isel(decoder=(frontier.family == family).values)
        specs += filter(None, [best_setting(members, facts["target_fer"])])
    settings = {spec: frontier.sel(decoder=spec) for spec in (*specs, facts["chosen"]) if spec}
    rows = [row(spec, error_rate(s), s.throughput, s.mean_nodes) for spec, s in settings.items()]
    if facts["chosen"]:
        fer, name = f"{float(frontier.fresh_fer):.1e}", f"{facts['chosen']} on fresh frames"
        rows.append(row(name, fer, frontier.fresh_throughput, frontier.fresh_mean_nodes))
    return Table(
        f"The frontiers at {facts['snr_db']:g} dB",
        "The list decoder; the setting of each family with the most throughput at an error rate "
        f"under {facts['target_fer']:g}, if it has one; and the setting with the fewest nodes that "
        f"also has throughput {facts['target_throughput']:g}.",
        ("decoder", "error rate", "throughput", "nodes", "times fewer than list"),
        rows,
        "frontier",
    )
