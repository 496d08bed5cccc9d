"""Results as curves against the SNR: one for each decoder on each link."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from dmtkit._support.specs import stored_spec
from simulate.link import Decoder
from simulate.results.links import split_links
from simulate.results.provenance import study_of


class NamedCurve(NamedTuple):
    name: str  # only as long as it must be to differ from the others
    points: xr.Dataset  # those that were run


def short_names(specs: Sequence[str], *, for_legend: bool = False) -> dict[str, str]:
    """Each decoder's family, with only the options that tell it from its like.

    >>> short_names(["kbest:k=4", "kbest:k=8", "timeout:b=0.6,limit=100"])
    {'kbest:k=4': 'kbest:k=4', 'kbest:k=8': 'kbest:k=8', 'timeout:b=0.6,limit=100': 'timeout'}
    >>> list(short_names(["zf", "zf:reduction=lll", "mine"], for_legend=True).values())
    ['ZF', 'LR-ZF', 'mine']
    """
    parsed = {spec: stored_spec(spec) for spec in specs}
    if for_legend:
        parsed = {spec: _legend_name(*parts) for spec, parts in parsed.items()}
    sizes = Counter(name for name, _ in parsed.values())
    uses = Counter((name, item) for name, options in parsed.values() for item in options.items())
    names = {}
    for spec, (name, options) in parsed.items():
        telling = [f"{key}={x}" for key, x in options.items() if uses[name, (key, x)] < sizes[name]]
        form = "{} ({})" if for_legend else "{}:{}"
        names[spec] = form.format(name, ",".join(telling)) if telling else name
    return names


def _legend_name(family: str, options: dict[str, str]) -> tuple[str, dict[str, str]]:
    name = vars(Decoder.kinds.get(family, Decoder)).get("legend_name", family)
    if options.get("reduction") == "lll":  # lattice reduction makes it another receiver
        return f"LR-{name}", {key: x for key, x in options.items() if key != "reduction"}
    return name, options


def curves_of(results: xr.Dataset) -> list[NamedCurve]:
    links, curves = split_links(results), []
    for link_name, part in zip(links.names(), links.parts.values(), strict=True):
        for spec, name in short_names(part.decoder.values.tolist()).items():
            points = part.sel(decoder=spec)
            points = points.isel(snr_db=(points.frames > 0).values)
            curves.append(NamedCurve(", ".join(filter(None, (name, link_name))), points))
    return curves


def run_axis(results: xr.Dataset) -> str:
    """The axis that the run was given: "snr_db" or "ebn0_db"."""
    parts = split_links(results).parts.values()
    return "ebn0_db" if all(study_of(part).by_ebn0 for part in parts) else "snr_db"


def main_rate(results: xr.Dataset) -> str:
    """The error rate that leads the table: "fer" or "ber"."""
    families = (study_of(part).link.family for part in split_links(results).parts.values())
    names = {next(iter(family.columns.values())) for family in families}
    return names.pop() if len(names) == 1 else "fer"
