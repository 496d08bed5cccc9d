"""The SNR that an error rate requires, and the gap in dB to outage or to another decoder."""

import math
from typing import Any

import numpy as np
import xarray as xr
from scipy import interpolate, optimize

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.files import PathLike
from simulate.link import limits
from simulate.results.dataset import TABLE_CONTENT, labelled
from simulate.results.links import split_links, stack_links
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates, find_decoder
from simulate.results.storage import whole_grid

_Crossing = tuple[float, float, float, str]  # the SNR, its limits, and why they are NaN
_MET, _SHARE = "run lower SNRs", "goodput_share"


def _on_line(snr_db: Array, logs: Array, goal: float) -> float:
    """Where a falling curve last meets the goal. Its end segments are taken to go on."""
    above = np.flatnonzero(logs >= goal)
    k = min(above[-1] if len(above) else 0, len(logs) - 2)
    slope = (logs[k + 1] - logs[k]) / (snr_db[k + 1] - snr_db[k])
    return float(snr_db[k] + (goal - logs[k]) / slope) if slope < 0 else math.nan


def _rate_crossing(curve: xr.Dataset, name: str, target: float) -> _Crossing:
    usable = (curve.get(f"{name}_trusted", curve.trusted) == 1) & (curve[f"{name}_low"] > 0)
    curve = curve.isel(snr_db=usable.values)
    logs, lows, highs = (np.log(curve[name + end].values) for end in ("", "_low", "_high"))
    return _crossing(curve.snr_db.values, logs, lows, highs, math.log(target))


def _goodput_crossing(curve: xr.Dataset, goodput: Any) -> _Crossing:
    curve = curve.isel(snr_db=(curve.frames > 0).values)
    falling, lows, highs = (-(curve[f"goodput{x}"] / goodput).values for x in ("", "_high", "_low"))
    return _crossing(curve.snr_db.values, falling, lows, highs, -1)


def _later(*both: _Crossing) -> _Crossing:
    """A target that the whole sweep meets leaves it to the other."""
    binding = [crossing for crossing in both if crossing[3] != _MET] or list(both)
    snr_db, low, high = np.max([crossing[:3] for crossing in binding], axis=0)
    return snr_db, low, high, max(crossing[3] for crossing in binding)


def _crossing(snr_db: Array, logs: Array, lows: Array, highs: Array, goal: float) -> _Crossing:
    """Of a falling curve, with its limits."""
    if len(logs) < 2:
        return math.nan, math.nan, math.nan, "under two points with errors that can be trusted"
    if logs[-1] > goal or logs.max() < goal:
        note = "run higher SNRs, or more frames there" if logs[-1] > goal else _MET
        return math.nan, math.nan, math.nan, note
    k = min(np.flatnonzero(logs >= goal)[-1], len(logs) - 2)
    excess = interpolate.PchipInterpolator(snr_db, logs - goal)
    ends = snr_db[k : k + 2]
    found = (
        optimize.brentq(excess, *ends)
        if excess(ends).prod() < 0
        else ends[abs(excess(ends)).argmin()]
    )
    # A straight line between the points shows how much the choice of curve matters.
    bend = abs(found - _on_line(snr_db, logs, goal))
    low, high = (_on_line(snr_db, limit, goal) for limit in (lows, highs))
    low, high = np.nan_to_num(low, nan=-math.inf), np.nan_to_num(high, nan=math.inf)
    return found, min(low - bend, found), max(high + bend, found), ""


def _outage_snr(results: xr.Dataset, fer: float, rounds: int) -> float:
    """Where outage after so many rounds equals the error rate."""
    link = study_of(results).link

    def excess(snr_db: float) -> float:
        return math.log(max(link.outage(snr_db, rounds), 1e-300) / fer)

    grid = results.snr_db.values
    # At a multiplexing gain, lower SNRs may have no code.
    low = grid[0] if link.r else max(grid[0] - 60, limits.MIN_SNR_DB)
    if excess(low) > 0 > excess(grid[-1]):
        return float(optimize.brentq(excess, low, grid[-1], xtol=1e-6))
    stored = results.outage.values
    known = stored > 0
    inside = known.sum() > 1 and stored[known][-1] <= fer <= stored[known][0]
    return _on_line(grid[known], np.log(stored[known]), math.log(fer)) if inside else math.nan


def _after(results: xr.Dataset, rounds: int) -> xr.Dataset:
    """With `fer` as the share of the messages that so many rounds do not deliver."""
    results = results.sel(round=rounds) if "round" in results.dims else results
    if rounds == study_of(results).link.L:
        return results
    ends = ("", "_low", "_high", "_trusted")
    return results.assign({f"fer{end}": results[f"late{end}"] for end in ends})


def _one_link(
    results: xr.Dataset,
    name: str,
    targets: list[float],
    reference: str,
    rounds: int,
    goodput: float | None,
) -> xr.Dataset:
    # A message is settled by round L, so a link with fewer rounds answers for its last.
    rounds = min(rounds, study_of(results).link.L)
    results, specs = _after(results, rounds), results.decoder.values.tolist()
    share_of_data = study_of(results).link.grid.data_share

    def crossing(spec: str, target: float) -> _Crossing:
        curve = results.sel(decoder=spec)
        if name == _SHARE:
            found = _goodput_crossing(curve, target * share_of_data * curve.rate)
        else:
            found = _rate_crossing(curve, name, target)
        return found if goodput is None else _later(found, _goodput_crossing(curve, goodput))

    rows = [[crossing(spec, target) for target in targets] for spec in specs]
    snr_db, low, high = (
        np.array([[crossing[k] for crossing in row] for row in rows]) for k in range(3)
    )
    if reference == "outage":
        has_outage = name == "fer" and goodput is None
        base = np.array(
            [_outage_snr(results, x, rounds) if has_outage else math.nan for x in targets]
        )
        under = over = np.zeros_like(snr_db)
        is_reference = np.zeros((len(specs), 1), bool)
    else:
        k = specs.index(find_decoder(results, reference))
        base, under, over = snr_db[k], snr_db[k] - low[k], high[k] - snr_db[k]
        is_reference = np.arange(len(specs))[:, None] == k
    gap = snr_db - base
    values: dict[str, tuple[Any, str]] = {
        "required_snr_db": (snr_db, "SNR at which the error rate meets the target"),
        "required_snr_db_low": (low, "lower 95% limit of that SNR"),
        "required_snr_db_high": (high, "upper 95% limit of that SNR"),
        "gap_db": (gap, f"how much more SNR than {reference} it needs"),
        "gap_db_low": (
            np.where(is_reference, gap, gap - np.hypot(snr_db - low, over)),
            "lower 95% limit of the gap",
        ),
        "gap_db_high": (
            np.where(is_reference, gap, gap + np.hypot(high - snr_db, under)),
            "upper 95% limit of the gap",
        ),
    }
    dims = ("decoder", name)
    variables = {key: labelled(dims, x, text, "dB") for key, (x, text) in values.items()}
    variables["reference_snr_db"] = labelled(name, base, f"SNR that {reference} needs", "dB")
    variables["note"] = labelled(dims, [[x[3] for x in row] for row in rows], "why a value is NaN")
    coords = {"decoder": results.decoder.variable, name: labelled(name, targets, "target")}
    return xr.Dataset(
        variables,
        coords | decoder_coordinates(specs, ()),
        {"content": TABLE_CONTENT, "reference": reference},
    )


def _round_of(results: xr.Dataset, given: Any, name: str) -> int:
    """The round that was asked for, or else the last that the results still hold."""
    held = np.atleast_1d(results["round"]).tolist()
    last = max(study_of(part).link.L for part in split_links(results).parts.values())
    rounds = max(held) if given is None else checks.whole("round", given, 1, last)
    if rounds not in held:
        raise checks.InputError(f"round {rounds} was selected away; give the whole results")
    if rounds < last and name != "fer":
        raise checks.InputError(f"{name} is of the final answers; for round {rounds}, give fer")
    return rounds


def required_snr(
    results: xr.Dataset | PathLike,
    *,
    fer: Any = None,
    ber: Any = None,
    reference: str = "outage",
    round: int | None = None,
    goodput: float | None = None,
    goodput_share: Any = None,
) -> xr.Dataset:
    """The SNR at which each decoder reaches a frame error rate, and its gap to a reference.

    It interpolates between the points that can be trusted, and never extrapolates. The interval
    follows from those of the points, and allows for the bend of the curve between them.

    Args:
        results: What `sweep` gave, or its file.
        fer: The target error rate, or a list of them, which becomes the dimension `fer`.
        ber: The same for the bit error rate of a QAM code, in place of `fer`. Outage has none, so a
            gap needs a decoder as its reference.
        reference: "outage" for outage after round L, or a decoder of the results.
        round: Count a message as an error unless so many rounds deliver it, as `late` does, and
            take outage after that round. The default is L, or the round that was selected.
        goodput: Bits per channel use that must be delivered as well. A gap then needs a decoder
            as its reference.
        goodput_share: In place of an error rate: the share of the most goodput, which is that of a
            link whose first round never fails. The tests of 5G ask for 0.7.

    Returns:
        A Dataset over `decoder` and the varied options, with `required_snr_db` and `gap_db`, each
        with a `_low` and a `_high` 95% limit. Where the sweep does not cross the target they are
        NaN, and `note` says what to run. `export_csv` and `export_mat` take it.

    Example:
        >>> import simulate
        >>> results = simulate.sweep(M=1, N=1, T=3, rate=2, snr_db="5:5:25", decoders="coherent")
        >>> needed = simulate.required_snr(results, fer=0.02)
        >>> round(needed.required_snr_db.item()), round(needed.reference_snr_db.item())
        (18, 17)
    """
    asked = {
        key: x for key, x in (("fer", fer), ("ber", ber), (_SHARE, goodput_share)) if x is not None
    }
    if len(asked) != 1:
        raise checks.InputError("give one of fer and ber, or goodput_share")
    ((name, given),) = asked.items()
    targets = [checks.number(name, x, 0, 1, above=True) for x in checks.listed(given)]
    if not targets:
        raise checks.InputError("give at least one error rate")
    goodput = None if goodput is None else checks.number("goodput", goodput, 0, 1e6, above=True)
    results = whole_grid(results)
    rounds, links = _round_of(results, round, name), split_links(results)
    tables = [
        _one_link(part, name, list(dict.fromkeys(targets)), reference, rounds, goodput)
        for part in links.parts.values()
    ]
    found = stack_links(links, tables)
    return found.isel({name: 0}) if np.ndim(given) == 0 and len(targets) == 1 else found
