"""The theory that a result holds beside its measurements. It is worked out anew at each change."""

from typing import Any

import xarray as xr

from simulate.results.provenance import study_of
from simulate.verdicts.imperfect import theory_of
from simulate.verdicts.rates import against_tradeoff, error_slope

# Each is over `decoder`, and is what `compare_results` gives by default. With its units.
THEORY = {
    "exponent": ("asymptotic exponent that the theory predicts for this decoder", "1"),
    "slope": ("fitted slope of the error rate", "1"),
    "slope_low": ("lower 95% limit of the slope", "1"),
    "slope_high": ("upper 95% limit of the slope", "1"),
    "slope_snr_min": ("least SNR in the fit", "dB"),
    "slope_snr_max": ("greatest SNR in the fit", "dB"),
    "verdict": ("whether the slope agrees with the exponent, allowing for finite SNR", "1"),
    "tradeoff": ("the optimal ARQ tradeoff", "1"),
    "tradeoff_verdict": ("whether the slope agrees with the optimal tradeoff", "1"),
}
_READ = ("fer", "fer_standard_error", "fer_trusted", "trusted", "outage")


def theory_variables(results: xr.Dataset) -> dict[str, xr.Variable]:
    """Of one link."""
    study, rows = study_of(results), []
    rates = results[[name for name in _READ if name in results]].reset_coords(drop=True)
    rates = rates.assign_coords({dim: results[dim].variable for dim in ("decoder", "snr_db")})
    rates = rates.expand_dims([dim for dim in ("decoder", "snr_db") if dim not in rates.dims])
    for place, decoder in enumerate(study.decoders):
        curve, theory = rates.isel(decoder=place).sortby("snr_db"), theory_of(decoder, study.link)
        row: dict[str, Any] = error_slope(curve, theory) | against_tradeoff(curve, theory)
        rows.append(row | {f"slope_{name}": row[name] for name in ("snr_min", "snr_max")})
    return {
        name: xr.Variable(
            "decoder",
            [(str if "verdict" in name else float)(row[name]) for row in rows],
            {"long_name": long_name, "units": units},
        )
        for name, (long_name, units) in THEORY.items()
    }


def with_own_names_kept(results: xr.Dataset) -> xr.Dataset:
    """A variable that the user has put in the place of one of these gets `own_` before its name."""
    found = {name: results[name].attrs.get("long_name") for name in THEORY if name in results}
    theirs = [name for name, text in found.items() if text != THEORY[name][0]]
    if len(theirs) == len(THEORY):  # xarray has dropped the attributes of all
        return results
    for name in theirs:
        free = f"own_{name}"
        while free in results:
            free = f"own_{free}"
        results = results.rename({name: free})
    return results
