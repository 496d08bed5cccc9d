"""Files of an older format, brought up to this one. What they hold stays as it is."""

import re
from contextlib import suppress

import numpy as np
import xarray as xr

from simulate.engine.tally import LATER_SUMS, MOMENTS, SUMS
from simulate.results.dataset import (
    CONSTELLATION,
    EBN0,
    FORMAT_VERSION,
    OLDER_SAMPLER,
    OLDER_TIES,
    constellation_variables,
    labelled,
    later_coordinates,
    outage_marks,
    to_dataset,
)
from simulate.results.figures_of_merit import (
    LATER_VARIABLES,
    LATEST_VARIABLES,
    MEAN_PASSES,
    goodput,
)
from simulate.results.links import split_links, stack_links
from simulate.results.restoring import from_dataset
from simulate.results.theory import THEORY, theory_variables

# Formats 1 to 3 hold these sums, which no estimate uses. A file opens with them, and loses them
# when frames are added, since they would then cover only some of its frames.
RETIRED = ("sum_near_miss", "guard_part")
_BY_ROUND = [name for name in SUMS if name.endswith("_by_round")]


def _with_sums(old: xr.Dataset) -> xr.Dataset:
    """Format 1 has no probes, and counts round L's errors only among all errors."""
    nothing = old.sum_error * 0
    final = np.maximum(old.sum_error - old.sum_undetected, 0)
    # Rounding leaves a trace where the counts say that there is nothing.
    final = final * (final.isel(moment=0, drop=True) > 0)
    sums = {"final": final, "probed": nothing, "probes": nothing.isel(moment=0, drop=True)}
    sums["format_1"] = old.frames * (old.sampler == "importance")
    return old.assign(
        {f"sum_{name}": labelled(x.dims, x.values, f"sums of {name}") for name, x in sums.items()}
    )


def _with_format_3(old: xr.Dataset) -> xr.Dataset:
    """No older format has a QAM link, or an outage that is sampled."""
    added: dict[str, xr.Variable] = {}
    with suppress(KeyError, AttributeError):  # a selection gains what it has the makings of
        for name in ("bits", "symbols"):
            nothing = old.sum_error * 0
            added[f"sum_{name}"] = labelled(nothing.dims, nothing.values, f"sums of wrong {name}")
    with suppress(KeyError, AttributeError):
        added |= outage_marks(old.outage.dims, old.outage.values * 0)
    with suppress(KeyError, AttributeError, ValueError):
        rate = old["rate_achieved" if "rate_achieved" in old else "rate"]
        ebn0 = (old.snr_db - 10 * np.log10(rate)).round(8)
        added["ebn0_db"] = labelled(ebn0.dims, ebn0.values, EBN0, "dB")
        # Where links differ in L, the rounds past a link's last are NaN.
        early = old.nack.shift(round=-1).notnull()
        values = goodput(old, rate, lambda name: 1 + old[name].where(early).sum("round"))
        for name, (_, *texts) in LATER_VARIABLES.items():
            variable = values.get(name, old.fer * np.nan).transpose(*old.fer.dims)
            added[name] = labelled(variable.dims, variable.values, *texts)
    return old.assign(
        {name: variable for name, variable in added.items() if name not in old.variables}
    )


def _from_format_1(stored: xr.Dataset) -> xr.Dataset:
    try:
        whole = _with_format_5(_with_format_4(_with_format_3(_with_sums(stored))))
        whole = _with_older_ties(_with_later_sums(_with_crc_sums(whole)))
        new = to_dataset(from_dataset(whole), "")
    except (ValueError, AttributeError):  # a selection without its sums opens as it is
        return stored
    selected = {dim: 0 for dim in new.dims if dim in stored.coords and dim not in stored.dims}
    added = {
        name: variable.isel(selected, missing_dims="ignore")
        for name, variable in new.variables.items()
        if name not in stored.variables
    }
    coords = {name: added.pop(name) for name in new.coords if name in added}
    return stored.assign_coords(coords).assign(added).assign_attrs(format_version=FORMAT_VERSION)


def _with_format_4(old: xr.Dataset) -> xr.Dataset:
    """No older format has probes of round L."""
    added: dict[str, xr.Variable] = {}
    with suppress(AttributeError):  # a selection gains what it has the makings of
        counts = old.frames_by_seed
        marks = counts.where(counts.isnull(), counts > 0).values
        added["older_sampler"] = labelled(counts.dims, marks, OLDER_SAMPLER)
    with suppress(AttributeError):
        for name, sums in (("unprobed", old.sum_final), ("probed_final", old.sum_final * 0)):
            added[f"sum_{name}"] = labelled(sums.dims, sums.values, f"sums of {SUMS[name][1]}")
    return old.assign(added)


def _delay_law(old: xr.Dataset) -> dict[str, xr.DataArray]:
    """No older format says in which round an undetected error fell, so all count from round 1."""
    is_early, law = old.nack.shift(round=-1).notnull(), {}
    for end in ("", "_standard_error", "_low", "_high", "_trusted"):
        nack, undetected, fer = (old[name + end] for name in ("nack", "undetected", "fer"))
        early = nack * undetected if end == "_trusted" else (nack + undetected).clip(max=1)
        law[f"late{end}"] = early.where(is_early, fer).where(old.nack.notnull())
    for end, other in (("", ""), ("_low", "_high"), ("_high", "_low")):
        law[f"delivered{end}"] = 1 - law[f"late{other}"]
    return law | {f"delivered{end}": law[f"late{end}"] for end in ("_standard_error", "_trusted")}


def _with_format_5(old: xr.Dataset) -> xr.Dataset:
    added: dict[str, xr.Variable] = {}
    with suppress(AttributeError):  # a selection gains what it has the makings of
        nothing = old.sum_nack.sum("moment", skipna=False) * 0
        for name in _BY_ROUND:
            added[f"sum_{name}"] = labelled(
                nothing.dims, nothing.values, f"sums of {SUMS[name][1]}"
            )
    with suppress(AttributeError):
        added |= constellation_variables(old.outage.dims, np.full((*old.outage.shape, 2), np.nan))
    figures: dict[str, xr.DataArray] = {}
    with suppress(KeyError, AttributeError, ValueError):
        figures |= _delay_law(old)
    with suppress(KeyError, AttributeError):
        is_coded = old.link_options.astype(str).str.contains('"fec": "')
        for end in ("", "_standard_error"):
            figures[f"mean_iterations{end}"] = old[f"mean_nodes{end}"].where(is_coded)
    for name, values in figures.items():
        added[name] = labelled(values.dims, values.values, *LATEST_VARIABLES[name][1:])
    return old.assign(added)


def _with_crc_sums(old: xr.Dataset) -> xr.Dataset:
    """No older format says how many bits of a refused block were wrong. So all may have passed."""
    try:
        links = old.get("link_options", xr.DataArray(""))  # which format 1 lacks
        options = links.values.astype(str)
        crcs = [re.search(r'"fec": "[^"]*\bcrc=(\d+)', text) for text in options.flat]
        chances = np.reshape([2.0 ** -int(crc[1]) if crc else 0 for crc in crcs], options.shape)
        chance = links.copy(data=chances)
        if chances.any():  # a round that is not decoded has no block to pass
            chance = chance * (old.rule.sel(rule_field="search", drop=True) != 0)
        powers = xr.DataArray([0, 1, 2], {"moment": list(MOMENTS)})
        passable = old.sum_nack * (chance > 0) * chance**powers
        is_early = old.sum_nack.shift(round=-1).notnull()
        early = passable.where(is_early, 0).sum("round").sel(moment="sum")
        bits, errors = (old[name].sel(moment="sum") for name in ("sum_bits", "sum_error"))
        sums = {"passable": passable, "passable_bits": bits / errors.where(errors != 0, 1) * early}
    except (KeyError, AttributeError, ValueError):  # a selection without its sums opens as it is
        return old
    return old.assign(
        {
            f"sum_{name}": labelled(x.dims, x.values, f"sums of {SUMS[name][1]}")
            for name, x in sums.items()
        }
    )


def _with_later_sums(old: xr.Dataset) -> xr.Dataset:
    """They cover none of its frames."""
    if "sum_nack" not in old or "moment" not in old.dims or "round" not in old.dims:
        return old
    old, by_round = (
        old.assign_coords(later_coordinates()),
        0 * old.sum_nack.isel(moment=0, drop=True),
    )
    for name in LATER_SUMS:
        dims, meaning = SUMS[name]
        zeros = by_round if "round" in dims else by_round.isel(round=0, drop=True)
        zeros = zeros * (0 * old[dims[-1]]) if dims else zeros
        old[f"sum_{name}"] = labelled(zeros.dims, zeros.values, f"weighted sums of {meaning}")
    if {"mean_iterations", "rule", "nack"} <= set(old.variables) and "rule_field" in old.dims:
        reached = old.nack.shift(round=1, fill_value=1) * (old.rule.sel(rule_field="search") > 0)
        passes = reached.sum("round").where(old.mean_iterations.notnull())
        old["mean_passes"] = labelled(passes.dims, passes.values, MEAN_PASSES)
    return old


def _with_older_ties(old: xr.Dataset) -> xr.Dataset:
    if "run_seed" not in old.coords:
        return old
    seeds = old.run_seed
    return old.assign(older_ties=labelled(seeds.dims, np.ones(seeds.shape), OLDER_TIES))


def _with_theory(old: xr.Dataset) -> xr.Dataset:
    try:
        links = split_links(old)
        tables = [
            xr.Dataset(theory_variables(part), {"decoder": np.atleast_1d(part.decoder)})
            for part in links.parts.values()
        ]
        theory = stack_links(links, tables).reset_coords(drop=True)
    except (KeyError, AttributeError, ValueError):  # a selection without its rates opens as it is
        return old
    for name in THEORY:
        absent = "" if theory[name].dtype.kind == "U" else np.nan
        values = theory[name].reindex(decoder=np.atleast_1d(old.decoder), fill_value=absent)
        old = old.assign({name: (values if "decoder" in old.dims else values[..., 0]).variable})
    return old


def migrated(stored: xr.Dataset) -> xr.Dataset:
    """`stored`, with the variables that its format lacks, as far as its sums give them."""
    version = int(stored.attrs["format_version"])
    if version == FORMAT_VERSION:
        return stored if "sum_extra_passes" in stored else _with_later_sums(stored)
    stored = _with_own_names(stored, version)
    if version == 1:
        return _from_format_1(stored)
    if version == 2:
        stored = _with_format_3(stored)
    if version < 4:
        stored = _with_format_4(stored)
    if version < 5:
        stored = _with_format_5(stored)
    stored = _with_older_ties(_with_later_sums(_with_crc_sums(stored)))
    return _with_theory(stored).assign_attrs(format_version=FORMAT_VERSION)


def _with_own_names(old: xr.Dataset, version: int) -> xr.Dataset:
    """A user's variable whose name a later format has taken is kept, with `own_` before it."""
    taken = {*THEORY, "sum_passable", "sum_passable_bits", "older_ties", "mean_passes"}
    taken |= {"subcarriers", "spacing", "layers", "precoder", "interferers"}
    taken |= {*later_coordinates(), *(f"sum_{name}" for name in LATER_SUMS)}
    if version < 5:
        taken |= {*LATEST_VARIABLES, *CONSTELLATION, *(f"sum_{name}" for name in _BY_ROUND)}
        taken |= {"pilots", "estimation_error", "feedback_error"}
    if version < 4:
        taken |= {"older_sampler", "sum_unprobed", "sum_probed_final"}
    if version < 3:
        taken |= {*LATER_VARIABLES, "ebn0_db", "outage_standard_error", "outage_exact"}
        taken |= {"sum_bits", "sum_symbols", "modulation", "blocks", "transmitter", "prune"}
    return old.rename({name: f"own_{name}" for name in old.variables if name in taken})
