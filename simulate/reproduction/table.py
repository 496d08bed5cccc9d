"""Table I beside the limits that tuning finds."""

import xarray as xr

from simulate.reproduction.studies import Results
from simulate.tuning.frontier import best_setting

# The paper's time-out limit for each bias.
TABLE_I = {0.6: 100, 0.4: 800, 0.1: 40_000}
COLUMNS = (
    "b",
    "LLL",
    "Table I",
    "error rate",
    "throughput",
    "tuned limit",
    "error rate",
    "throughput",
)


def table_spec(b: float) -> str:
    return f"timeout:b={b},limit={TABLE_I[b]}"


def _cells(setting: xr.Dataset) -> list[str]:
    return [
        f"{float(setting.limit):.0f}",
        f"{float(setting.fer):.1e}",
        f"{float(setting.throughput):.2f}",
    ]


def table_rows(results: Results) -> list[list[str]]:
    """The tuned limit is the one with the most throughput under the tuning's error target."""
    rows = []
    for reduced, name in (("yes", "tune-lll"), ("no", "tune-no-reduction")):
        frontier = results[name]
        for b in TABLE_I:
            own = frontier.isel(decoder=(frontier.b == b).values)
            tuned = best_setting(own, frontier.attrs["target_fer"])
            found = _cells(own.sel(decoder=tuned)) if tuned else ["none", "-", "-"]
            rows.append([str(b), reduced, *_cells(own.sel(decoder=table_spec(b))), *found])
    return rows
