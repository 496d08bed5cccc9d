"""`outage`, for any protocol."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from dmtkit import __version__
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.decibels import snr_grid
from simulate.link import limits
from simulate.link.options import log2_snr
from simulate.outages.estimate import measure
from simulate.outages.event import Event, paths_of
from simulate.results.dataset import OUTAGE_CONTENT, labelled
from simulate.results.flags import warn_if_flagged
from simulate.study.keywords import Numbers, with_flag_spellings
from simulate.sweeps.progress import progress_report

_MOST_PATHS = 64
_NAMES = {
    "outage": "outage probability",
    "outage_standard_error": "standard error of the outage",
    "outage_low": "lower 95% limit of the outage",
    "outage_high": "upper 95% limit of the outage",
    "trusted": "1 unless there is a warning",
    "draws": "draws of the channels behind it",
    "method": "how it was measured",
    "warning": "why a value is not to be trusted",
}


def _rates(rate: Any, r: Any, snr_db: tuple[float, ...]) -> list[float]:
    if (rate is None) == (r is None):
        raise InputError("give either a rate, or a multiplexing gain r")
    if r is None:
        return [checks.number("rate", rate, 1e-6, 1e4)] * len(snr_db)
    if snr_db[0] <= 0:
        raise InputError("the rate r log2(snr) needs SNRs above 0 dB")
    return [checks.number("r", r, 0, 1000, above=True) * log2_snr(x) for x in snr_db]


@with_flag_spellings
def outage(
    information: Callable[..., Any],
    *,
    channels: Mapping[str, tuple[int, int]],
    snr_db: Numbers,
    rate: float | None = None,
    r: Any = None,
    fading: Any = "rayleigh",
    L: int | None = None,
    rounds: int | None = None,
    channel: checks.ChannelName = "long-term",
    precision: float = 0.05,
    max_draws: int = 2 * 10**6,
    seed: int = 0,
    progress: bool | None = None,
) -> xr.Dataset:
    """The probability that a protocol's mutual information is under the rate, at any depth.

    Args:
        information: It is called as `information(snr, rate, **channels)`, with the SNR as a ratio
            and n x N x M complex matrices whose entries have mean power 1. It gives n numbers, in
            bits per channel use. If it has a parameter `round`, that gets the round, from 1.
        channels: For each channel's name, its M transmit and N receive antennas.
        snr_db: SNRs in dB: a number, a list, or "start:step:stop".
        rate: Bits per channel use.
        r: In its place, the multiplexing gain: the rate is then r log2(snr).
        fading: A law as for `sweep`, or one for each of some channels' names.
        L: Add up the information of so many rounds. The result then has the dimension `round`.
            `rounds` is the same.
        channel: "long-term" keeps the channels for all rounds, and "short-term" draws new ones.
        precision: The relative standard error to reach.
        max_draws: The most draws that the runs of one value start from.
        seed: Of the draws.
        progress: Whether to show progress (only in a notebook).

    Returns:
        A Dataset over `snr_db` with `outage`, its interval, `trusted` and `warning`. `save`,
        `load`, `plot_results` and `compare_results` take it. Flagged values raise a warning.

    Example:
        >>> import numpy as np, simulate
        >>> def better(snr, rate, a, b):
        ...     return np.log2(1 + snr * np.maximum(abs(a), abs(b)) ** 2)
        >>> result = simulate.outage(better, channels={"a": (1, 1), "b": (1, 1)}, snr_db=60, rate=1)
        >>> bool(result.outage_low < 1e-12 < result.outage_high)
        True
    """
    if not callable(information):
        raise InputError(f"information must be a function, not {checks.shown(information)}")
    paths = paths_of(channels, fading)
    points = snr_grid(snr_db, limits.MIN_SNR_DB, 200, limits.MAX_POINTS)
    rounds = checks.rounds_given(L, rounds)
    rates = _rates(rate, r, points)
    L = checks.round_count("rounds", 1 if rounds is None else rounds)
    fresh = checks.one_of("channel", channel, checks.CHANNELS) == "short-term"
    if len(paths) * (L if fresh else 1) > _MOST_PATHS:
        raise InputError(f"the rounds have over {_MOST_PATHS} channels in all; use fewer")
    goal = checks.number("precision", precision, 0, 1, above=True)
    seed = checks.whole("seed", seed, 0, limits.MAX_SEED)
    most, rows = checks.whole("max_draws", max_draws, 1, limits.MAX_FRAMES), []
    with progress_report(len(points) * L, progress) as report:
        for (point, bits), l in product(zip(points, rates, strict=True), range(1, L + 1)):
            rng = np.random.default_rng([int(np.float64(point).view(np.uint64)), l, seed])
            event = Event(information, paths, 10 ** (point / 10), bits, l, fresh)
            step = f"{point:g} dB" + f", round {l}" * (L > 1)
            estimate, *rest = measure(event, goal, most, rng, partial(report, step, None))
            rows.append((*map(float, estimate), *rest))
            report(f"{step}: outage {estimate.value:.3g}", 0)
    variables = {
        name: labelled(("snr_db", "round"), np.reshape(column, (-1, L)), text)
        for (name, text), column in zip(_NAMES.items(), zip(*rows, strict=True), strict=True)
    }
    result = xr.Dataset(
        variables | {"rate": labelled("snr_db", rates, "rate", "bit/channel use")},
        {
            "snr_db": labelled("snr_db", list(points), "signal-to-noise ratio", "dB"),
            "round": labelled("round", np.arange(1, L + 1), "ARQ round"),
        },
        {
            "content": OUTAGE_CONTENT,
            "dmtkit_version": __version__,
            "protocol": getattr(information, "__name__", "protocol"),
            "channels": json.dumps({x.name: [x.M, x.N, x.fading.spec] for x in paths}),
            "channel": channel,
            "r": 0.0 if r is None else float(checks.exact("r", r)),
            "seed": str(seed),
        },
    )
    result = result.isel(round=0, drop=True) if rounds is None else result
    warn_if_flagged(result, "values", "see `warning`")
    return result
