"""`tune_decoder`, the tuner as a Python function."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from dmtkit._support.files import PathLike
from simulate.link import Link
from simulate.results.flags import warn_if_flagged
from simulate.study.keywords import Numbers, with_flag_spellings, with_keywords_of
from simulate.sweeps.interface import sweep
from simulate.tuner.choice import run_tuning
from simulate.tuner.goal import SHARED_KEYS, AckRule, make_tuning


@with_flag_spellings
@with_keywords_of(sweep, ("link", *SHARED_KEYS))
def tune_decoder(
    study: PathLike | Link | None = None,
    *,
    snr_db: float | None = None,
    ebn0_db: float | None = None,
    fer: float | None = None,
    throughput: float | None = None,
    b: Numbers | None = None,
    family: AckRule | str | Iterable[AckRule] | None = None,
    max_limit: int | None = None,
    frames: int | None = None,
    out: PathLike | None = None,
    progress: bool | None = None,
    **shared: Any,
) -> xr.Dataset:
    """Score thousands of decoder settings at one SNR, and choose the best under your targets.

    The link is given as for `sweep`, by a `Link` or by its keywords. So are `study`, `sampler`,
    `seed`, `workers`, `scheduler` and `progress`.

    Args:
        snr_db: The SNR in dB (20).
        ebn0_db: Eb/N0 in dB, in its place.
        fer: The error rate that a setting must stay under, with its whole interval (1e-3).
        throughput: Without it, the most throughput wins. With it, the fewest nodes among the
            settings that reach it.
        b: The biases to try (0.4, 0.6 and 1).
        family: The ACK rules to try, of "timeout", "margin", "guarded" and "list" (all).
        max_limit: The largest time-out to try, in nodes (5000).
        frames: How many frames to score, and again to confirm the choice (100,000).
        out: A netCDF file to keep the result in. The same tuning resumes from it, also with more
            frames or other targets. Another tuning replaces it.

    Returns:
        A Dataset with `fer`, `throughput` and `mean_nodes` for each setting along `decoder`. Its
        attribute `chosen` is the best spec, or empty, and `verdict` says how that did on fresh
        frames.

    Example:
        >>> frontier = tune_decoder(T=1, snr_db=12, b=0.6, fer=0.5, frames=500, max_limit=50)
        >>> frontier.verdict
        'confirmed on fresh frames'
    """
    options = {key: value for key, value in locals().items() if key not in ("study", "progress")}
    frontier = run_tuning(make_tuning(study, options.pop("shared") | options), progress)
    warn_if_flagged(frontier, "settings", "none of them is chosen, and more frames resolve more")
    return frontier
