"""Telling a program that its results hold values which are not to be trusted."""

import warnings

import xarray as xr


class FlaggedWarning(UserWarning):
    """Some values rest on too few frames for their intervals to hold; `trusted` is 0 there.

    Example:
        >>> import warnings, simulate
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = simulate.sweep(snr_db=40, decoders="coherent", max_frames=50)
        >>> caught[0].category is simulate.FlaggedWarning, results.warning.item()
        (True, 'rests on few frames')
    """


def warn_if_flagged(results: xr.Dataset, things: str, advice: str) -> None:
    """Called by a public function with flag spellings, on behalf of its caller."""
    if flagged := int((results.trusted == 0).sum()):
        warnings.warn(
            f"{flagged} of {int(results.trusted.count())} {things} are flagged (trusted == 0) and "
            f"may lie outside their intervals; {advice}",
            FlaggedWarning,
            stacklevel=4,
        )
