"""The study files in data/, and their results."""

from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import xarray as xr

from dmtkit._support.command import tell
from simulate.study.job import make_job
from simulate.sweeps.running import run_job
from simulate.tuner.choice import run_tuning
from simulate.tuner.goal import make_tuning

Results = Mapping[str, xr.Dataset]

# Each study, and what a quick run changes in it.
_FEW_FRAMES = {"min_frames": 1000, "max_frames": 1000}
_SWEEPS: dict[str, dict[str, Any]] = {
    "fixed-rate": {"max_frames": 1000, "snr_db": "12:8:28"},
    "complexity": {"max_frames": 200, "snr_db": ("12:8:28", 80)},
    "high-snr": _FEW_FRAMES | {"snr_db": (50, 65)},
    "r1": {"max_frames": 1000, "snr_db": (30, 50)},
    "short-term": _FEW_FRAMES | {"snr_db": (50, 65)},
    "bias": _FEW_FRAMES,
    "no-reduction": _FEW_FRAMES | {"snr_db": (20, 50)},
    "no-reduction-table": {"max_frames": 1000},
    "no-reduction-nodes": {"max_frames": 10},
    "no-reduction-r1": {"max_frames": 200},
    "sequential": {"max_frames": 500, "snr_db": (12, 20)},
    "variable-bias": {"max_frames": 1000, "snr_db": (10, 30, 40)},
}
_TUNINGS = {name: {"frames": 1000} for name in ("tune-frontier", "tune-lll", "tune-no-reduction")}


def run_studies(folder: Path, quick: bool, workers: int, progress: bool) -> Results:
    """Each study resumes from its file in the folder."""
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
                results[name] = run_tuning(make_tuning(study, options | {"out": out}), progress)
    return results
