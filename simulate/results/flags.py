"""Telling a program that its results hold values which are not to be trusted."""

import warnings

import xarray as xr

from simulate.fading.warnings import ChannelWarning
from simulate.results.figures_of_merit import FEW_CHANNELS


class FlaggedWarning(UserWarning):
    """Some values rest on too few frames for their intervals to hold; `trusted` is 0 there.

    Example:
        >>> import warnings, simulate
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = simulate.sweep(snr_db=24, decoders="coherent", max_frames=50)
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


def warn_of_few_channels(results: xr.Dataset) -> None:
    if (few := results.warning == FEW_CHANNELS).any():
        snr_db = float(results.snr_db.where(few).min())
        warnings.warn(
            f"there are too few channels for the error rates from {snr_db:g} dB on: those hold for "
            "these very matrices, but say little about the law that they came from; give more",
            ChannelWarning,
            stacklevel=5,
        )
