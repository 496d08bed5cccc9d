"""The figure of a user's protocol: its outage, beside the slope of a derived curve."""

from typing import Any

import numpy as np
import xarray as xr

from dmtkit._support.figures import literal, style
from simulate.analysis.outages import exponent_at, last_round, title_of
from simulate.analysis.panels import draw_asymptote, draw_probability


def draw_outage(axis: Any, result: xr.Dataset, exponent: Any) -> str:
    """It returns a title, where the legend does not already say what was drawn."""
    last, title = last_round(result), title_of(result)
    rounds = np.atleast_1d(result["round"]) if "round" in result.dims else [None]
    prefix = f"{title}, " if axis.containers else ""  # another protocol has been drawn there
    for index, l in enumerate(rounds, len(axis.containers)):
        name = literal(title if l is None else f"{prefix}after round {l}")
        curve = last if l is None else last_round(result.sel(round=[l]))
        draw_probability(axis, curve, "outage", style(index) | {"label": name})
    if exponent is not None:
        slope = exponent_at(exponent, result.attrs["r"])
        draw_asymptote(axis, last.snr_db.values, last.outage.values, slope)
    axis.set(yscale="log", xlabel="SNR (dB)", ylabel="outage probability")
    return "" if rounds[0] is None else title
