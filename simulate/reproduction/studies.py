"""The study files in data/, and their results."""

from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import xarray as xr

from dmtkit.command import tell
from dmtkit.netcdf import check_replaceable, read_netcdf, write_netcdf
from simulate.engine.sweeping import run_job
from simulate.study.job import make_job
from simulate.study.tuning import make_tuning
from simulate.tuning.tuner import CONTENT, run_tuning

Results = Mapping[str, xr.Dataset]

# Each study, and what a quick run changes in it.
_FEW_FRAMES = {"min_frames": 2000, "max_frames": 2000}
_SWEEPS: dict[str, dict[str, Any]] = {
    "fixed-rate": _FEW_FRAMES | {"snr_db": "12:4:28"},
    "complexity": {"max_frames": 500, "snr_db": ("12:4:28", 80)},
    "high-snr": _FEW_FRAMES | {"snr_db": (40, 60)},
    "r1": _FEW_FRAMES | {"snr_db": (30, 50)},
    "short-term": _FEW_FRAMES | {"snr_db": (40, 60)},
    "bias": _FEW_FRAMES,
    "no-reduction": _FEW_FRAMES | {"snr_db": (20, 50)},
}
_TUNINGS = {name: {"frames": 1000} for name in ("tune-frontier", "tune-lll", "tune-no-reduction")}


def run_studies(folder: Path, quick: bool, workers: int, progress: bool) -> Results:
    """Sweeps resume from the folder. Tunings keep no sums to resume from, and are run again."""
    results = {}
    for name, shortcuts in (_SWEEPS | _TUNINGS).items():
        if progress:
            tell(f"{name}.toml")
        out = folder / f"{name}.nc"
        options = {"workers": workers} | (shortcuts if quick else {})
        with resources.as_file(resources.files("simulate.data") / f"{name}.toml") as study:
            if name in _SWEEPS:
                results[name] = run_job(make_job(study, options | {"out": out}), progress)
            else:
                check_replaceable(out, CONTENT)
                results[name] = run_tuning(make_tuning(study, options), progress)
                write_netcdf(results[name], out)
    return results


def read_studies(folder: Path) -> Results:
    return {name: read_netcdf(folder / f"{name}.nc") for name in _SWEEPS | _TUNINGS}
