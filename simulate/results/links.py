"""Results of several links in one Dataset: taking them apart, and putting them together.

The variable `link_options` says which link stands at each place. So this serves alike for the
dimensions that `vary` made and for those that a user's `xarray.concat` did.
"""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dmtkit._support.checks import InputError
from simulate.link import Link
from simulate.link.family import SIZED_OPTIONS
from simulate.link.link import UNSPOKEN
from simulate.results.dataset import DIMENSIONS, LINK_ATTRIBUTES, MATRIX, NAMES
from simulate.results.figures_of_merit import TEXTS
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates
from simulate.study.study import LINK_KEYS, LINK_OPTIONS
from simulate.study.vary import followers

# A dimension takes the name of the option that it varies, and these variables give way to it.
RENAMED = {"rate": "rate_achieved", "lattice": "lattice_basis"}
Place = tuple[int, ...]


class Links(NamedTuple):
    coords: Mapping[Any, xr.Variable]  # of the dimensions that run over links
    parts: dict[Place, xr.Dataset]  # the results of each link that was run

    def _options(self) -> list[dict[str, Any]]:
        return [UNSPOKEN | json.loads(part.attrs["study"]) for part in self.parts.values()]

    def differing(self) -> list[str]:
        """The options that tell the links apart, without those that follow from the others."""
        options = self._options()
        keys = [key for key in LINK_OPTIONS if len({str(link.get(key)) for link in options}) > 1]
        if not keys:
            return keys
        links = [study_of(part).link for part in self.parts.values()]
        following = followers([str(dim) for dim in self.coords], links)
        return [key for key in keys if key not in following]

    def names(self) -> list[str]:
        """Such as "L = 2, N = 4", for each link."""
        keys = self.differing() or [str(dim) for dim in self.coords if dim in LINK_OPTIONS]
        if "code" in keys:
            keys = [key for key in keys if key not in ("T", *SIZED_OPTIONS)]
        names = [
            ", ".join(
                f"{key} = {_shown(link.get(key))}"
                for key in keys
                if "code" not in keys or link.get(key) is not None
            )
            for link in self._options()
        ]
        if len(set(names)) == len(names):
            return names
        return [
            ", ".join(
                f"{dim} = {x.values[k]}"
                for (dim, x), k in zip(self.coords.items(), place, strict=True)
            )
            for place in self.parts
        ]

    def title(self) -> str:
        """What all the links have in common."""
        words = [str(study_of(part).link).split(", ") for part in self.parts.values()]
        return ", ".join(word for word in words[0] if all(word in title for title in words))


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _own_options(part: xr.Dataset) -> dict[str, Any] | None:
    texts = [x for x in np.unique(part.link_options.values.astype(str)) if x.startswith("{")]
    options = [UNSPOKEN | json.loads(text) for text in texts]
    for key in LINK_KEYS:
        if len({link.get(key) for link in options}) > 1:
            raise InputError(
                f"some points were run on another link, with another {key}; concatenate "
                f"different links along a new dimension, such as {key!r}"
            )
    return options[0] if options else None


def _as_one_link(part: xr.Dataset, options: dict[str, Any]) -> xr.Dataset:
    """Without the padding and the names that standing beside other links gave it."""
    for name, other in RENAMED.items():
        if other in part:
            part = part.drop_vars(name, errors="ignore").rename({other: name})
    size = options.get("dimension") or 2 * options["M"] * options["T"] * options["L"]
    part = part.isel(dict.fromkeys(MATRIX, slice(size)), missing_dims="ignore")
    if "round" in part.dims:
        part = part.isel(round=(part["round"] <= options["L"]).values)
    study = json.loads(part.attrs["study"]) | {key: options[key] for key in LINK_OPTIONS}
    study.pop("vary", None)
    part = part.assign_attrs(
        {key: options[key] for key in LINK_ATTRIBUTES}, study=json.dumps(study)
    )
    if not {"decoder", "snr_db"} <= set(part.coords):
        return part
    known = study_of(part)
    specs = [decoder.resolved(known.link).spec for decoder in known.decoders]
    return part.assign_coords(decoder=part.decoder.copy(data=np.reshape(specs, part.decoder.shape)))


def split_links(results: xr.Dataset) -> Links:
    if "link_options" not in results or "study" not in results.attrs:
        return Links({}, {(): results})
    dims = [dim for dim in results.link_options.dims if dim not in DIMENSIONS]
    parts = {}
    for place in np.ndindex(*(results.sizes[dim] for dim in dims)):
        part = results.isel(dict(zip(dims, place, strict=True)))
        if options := _own_options(part):
            parts[place] = _as_one_link(part, options)
    if not parts:
        raise InputError("these results hold no link that was run")
    return Links({dim: results[dim].variable for dim in dims}, parts)


def _shared_labels(links: list[Link], parts: list[xr.Dataset]) -> list[dict[str, str]]:
    """Bare `guarded` means another guard on each link. It keeps one label across them."""
    renames: list[dict[str, str]] = [{} for _ in parts]
    specs = [set(part.decoder.values.tolist()) for part in parts]
    for decoder in study_of(parts[0]).decoders:
        if (bare := decoder._unresolved()) is not decoder:
            meant = [bare.resolved(link).spec for link in links]
            if len(set(meant)) > 1 and all(
                labels & set(meant) <= {spec} for labels, spec in zip(specs, meant, strict=True)
            ):
                for renamed, spec in zip(renames, meant, strict=True):
                    renamed[spec] = bare.spec
    return renames


def stack_links(links: Links, tables: list[xr.Dataset]) -> xr.Dataset:
    """One table for each link, as one Dataset. What a link lacks is NaN, or empty text."""
    if not links.coords:
        return tables[0]
    parts = list(links.parts.values())
    renames = _shared_labels([study_of(part).link for part in parts], parts)
    indexes = [
        {
            dim: [names.get(x, x) if dim == "decoder" else x for x in table[dim].values.tolist()]
            for dim in table.dims
        }
        for table, names in zip(tables, renames, strict=True)
    ]
    first = tables[0]
    union = {
        dim: list(dict.fromkeys(x for index in indexes for x in index[dim])) for dim in first.dims
    }
    if "snr_db" in union:
        union["snr_db"].sort()
    places = {dim: {label: k for k, label in enumerate(labels)} for dim, labels in union.items()}
    variables = {}
    for name, variable in first.data_vars.items():
        is_text = any(table[name].dtype.kind in "UO" for table in tables)
        shape = [x.size for x in links.coords.values()] + [len(union[dim]) for dim in variable.dims]
        absent = TEXTS.get(str(name), ("", ""))[1] if is_text else np.nan
        values = np.full(shape, absent, object if is_text else float)
        for place, table, index in zip(links.parts, tables, indexes, strict=True):
            at: Any = np.ix_(*([places[dim][x] for x in index[dim]] for dim in variable.dims))
            values[place + at] = table[name].transpose(*variable.dims).values[()]
        dims = (*links.coords, *variable.dims)
        key = RENAMED.get(str(name), name) if name in links.coords else name
        variables[key] = xr.Variable(
            dims, values.astype(str) if is_text else values, variable.attrs
        )
    coords: Mapping[Any, xr.Variable] = {
        **links.coords,
        **{dim: xr.Variable(dim, labels, first[dim].attrs) for dim, labels in union.items()},
        **decoder_coordinates(union["decoder"], NAMES.union(LINK_OPTIONS, map(str, variables))),
    }
    return xr.Dataset(variables, coords, first.attrs)
