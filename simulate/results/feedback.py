"""Stored results under other feedback errors, which need no new frames."""

from dataclasses import replace
from typing import Any

import xarray as xr

from dmtkit._support import checks
from dmtkit._support.files import PathLike
from simulate.link import limits
from simulate.link.imperfections import feedback_name
from simulate.results.archive import Archive
from simulate.results.storage import as_results


def with_feedback(
    results: xr.Dataset | PathLike, feedback_error: Any = None, *, vary: Any = None
) -> xr.Dataset:
    """The results that the same run would have given with this `feedback_error`.

    Args:
        results: What `sweep` gave, or its file.
        feedback_error: The probability that an ACK or a NACK is flipped. Or a pair: of NACK to ACK,
            and then of ACK to NACK.
        vary: In its place, a list of those. They become the dimension `feedback_error`.

    Returns:
        The new results. They save, plot, compare and resume like any others.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(code="vblast", L=2, snr_db=10, decoders="ml")
        >>> worse = simulate.with_feedback(results, vary=[0, 0.01, 0.1])
        >>> bool((worse.fer.diff("feedback_error") > 0).all())
        True
    """
    if (feedback_error is None) == (vary is None):
        raise checks.InputError("give either feedback_error, or a list of them as vary")
    given = [feedback_error] if vary is None else checks.listed(vary)
    values = list(dict.fromkeys(map(feedback_name, given)))
    results = as_results(results)
    archive = Archive.of(results)
    if not 1 <= (count := len(values) * len(archive.records)) <= limits.MAX_LINKS:
        raise checks.InputError(f"that makes {count:,} links; give from 1 to {limits.MAX_LINKS}")
    if "feedback_error" in archive.varied:
        raise checks.InputError("feedback_error is varied already; select one of its values first")
    archive.records = [
        replace(x, study=replace(x.study, link=replace(x.study.link, feedback_error=value)))
        for x in archive.records
        for value in values
    ]
    archive.vary([] if vary is None else ["feedback_error"])
    return archive.dataset(results.attrs["status"])
