"""Results as a table on the screen."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from dmtkit._support.command import print_table, print_wrapped
from simulate.results.figures_of_merit import (
    FEW_CHANNELS,
    VARIABLES,
)
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.study.study import Study

_FORMATS = {"undetected": ".1e", "throughput": ".2f", "goodput": ".2f"}


def cell_text(value: float, form: str) -> str:
    return "-" if np.isnan(value) else format(value, form)


def _columns(curve: xr.Dataset, study: Study) -> dict[str, Iterable[str]]:
    def texts(name: str, form: str) -> list[str]:
        return [cell_text(value, form) for value in curve[name].values]

    def marked(name: str, form: str) -> list[str]:
        flagged = (curve[f"{name}_trusted"] == 0).values
        return [text + " ?"[bool(x)] for text, x in zip(texts(name, form), flagged, strict=True)]

    def interval(name: str) -> Iterable[str]:
        return map(
            " ".join, zip(texts(f"{name}_low", ".1e"), texts(f"{name}_high", ".1e"), strict=True)
        )

    columns: dict[str, Iterable[str]] = (
        {"Eb/N0": texts("ebn0_db", ".6g")} if study.by_ebn0 else {"dB": texts("snr_db", "g")}
    )
    family = study.link.family
    for place, (title, name) in enumerate(family.columns.items()):
        if name in family.optional_columns and not (curve[f"{name}_high"] > 0).any():
            continue
        cells = marked if f"{name}_trusted" in VARIABLES else texts
        columns[title] = cells(name, _FORMATS.get(name, ".2e"))
        if place == 0:
            columns["95% interval"] = interval(name)
    columns |= {family.work: texts(f"mean_{family.work}", ".1f"), "frames": texts("frames", ".0f")}
    return columns | {"stop": curve.stop_reason.values}


def print_results(results: xr.Dataset) -> None:
    links = split_links(results)
    for k, (name, part) in enumerate(zip(links.names(), links.parts.values(), strict=True)):
        print("\n" * bool(k) + f"{name}\n" * bool(name) + str(study_of(part).link))
        _print_link(part)


def _print_link(results: xr.Dataset) -> None:
    study = study_of(results)
    if study.by_ebn0:
        results = results.isel(snr_db=(results.sampler != "").values)  # other links' SNRs
    for spec in results.decoder.values:
        curve = results.sel(decoder=spec)
        columns, axis = _columns(curve, study), curve.ebn0_db if study.by_ebn0 else curve.snr_db
        print(f"\n{spec}")
        print_table(list(columns), list(zip(*columns.values(), strict=True)), left=0)
        for warning in sorted(set(curve.warning.values) - {""}):
            remedy = "give more" if warning == FEW_CHANNELS else "run more frames"
            print_wrapped(f"? at {_where(axis, curve.warning == warning)}: {warning}; {remedy}")
        if curve.overflows.sum():
            text = (
                f"{int(curve.overflows.sum())} frames at {_where(axis, curve.overflows > 0)} "
                "reached the node budget (--max-nodes), and count as errors"
            )
            remedy = study.link.family.overflow_remedy(study.lattice)
            print_wrapped(f"{text}; {remedy}" if remedy else text)


def _where(axis: xr.DataArray, chosen: xr.DataArray) -> str:
    return ", ".join(f"{snr_db:g}" for snr_db in axis.values[chosen.values]) + " dB"
