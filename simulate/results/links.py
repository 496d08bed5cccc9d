"""Results of several links in one Dataset: taking them apart, and putting them together.

The variable `link_options` says which link stands at each place. So this serves alike for the
dimensions that `vary` made and for those that a user's `xarray.concat` did.
"""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, block_lengths
from simulate.link import Link
from simulate.link.family import LATTICE_OPTIONS, SIZED_OPTIONS
from simulate.link.link import DEFAULTS_OMITTED_FROM_IDENTITY
from simulate.results.dataset import DIMENSIONS, LINK_ATTRIBUTES, MATRIX, NAMES
from simulate.results.figures_of_merit import TEXTS
from simulate.results.provenance import study_of
from simulate.results.selection import decoder_coordinates
from simulate.study.study import LINK_KEYS, LINK_OPTIONS, Study
from simulate.study.vary import followers

# A dimension takes the name of the option that it varies, and these variables give way to it.
RENAMED = {"rate": "rate_achieved", "lattice": "lattice_basis"}
Place = tuple[int, ...]


class Links(NamedTuple):
    coords: Mapping[Any, xr.Variable]  # of the dimensions that run over links
    parts: dict[Place, xr.Dataset]  # the results of each link that was run

    def _options(self) -> list[dict[str, Any]]:
        return [
            DEFAULTS_OMITTED_FROM_IDENTITY | json.loads(part.attrs["study"])
            for part in self.parts.values()
        ]

    def differing(self) -> list[str]:
        """The options that tell the links apart, without those that follow from the others."""
        options = self._options()
        keys = [key for key in LINK_OPTIONS if len({str(link.get(key)) for link in options}) > 1]
        if not keys:
            return keys
        links = [study_of(part).link for part in self.parts.values()]
        following = followers([str(dim) for dim in self.coords], links)
        return [key for key in keys if key not in following]

    def chosen_options(self) -> list[dict[str, Any]]:
        """For each link, what tells it from the others: its place, and what else was chosen for it.

        An option that only follows from the varied ones, at its default, is left out.
        """
        if len(self.parts) == 1:
            return [{}]
        options, dims = self._options(), [str(dim) for dim in self.coords]
        parts = {dim.partition(".")[0] for dim in dims}
        keys = [key for key in LINK_OPTIONS if len({str(link.get(key)) for link in options}) > 1]
        free = self.differing()
        if "code" in keys:  # each code has its own defaults for these
            free = [key for key in free if key not in ("T", *SIZED_OPTIONS)]
        varied = [dim for dim in dims if dim.partition(".")[0] in LINK_OPTIONS]
        varied = [dim for dim in varied if len({x[dims.index(dim)] for x in self.parts}) > 1]
        return [
            {dim: self.coords[dim].values[place[dims.index(dim)]] for dim in varied}
            | {
                key: link[key]
                for key in keys
                if key not in parts
                and link.get(key) is not None
                and (key in free or not _is_default(study_of(part), key))
            }
            for link, (place, part) in zip(options, self.parts.items(), strict=True)
        ]

    def names(self) -> list[str]:
        """Such as "L = 2, N = 4", for each link."""
        names = [
            ", ".join(f"{key} = {_shown(value)}" for key, value in chosen.items())
            for chosen in self.chosen_options()
        ]
        if all(names) and len(set(names)) == len(names):
            return names
        return [
            ", ".join(
                f"{dim} = {_shown(x.values[k])}"
                for (dim, x), k in zip(self.coords.items(), place, strict=True)
            )
            for place in self.parts
        ]

    def given_names(self) -> list[str]:
        """The same, but with the words that the user gave to `xarray.concat`, if there are any."""
        given = [
            dim
            for dim, labels in self.coords.items()
            if str(dim).partition(".")[0] not in LINK_OPTIONS and isinstance(labels.values[0], str)
        ]
        names = [
            ", ".join(
                f"{dim} = " * (dim not in given) + _shown(x.values[k])
                for (dim, x), k in zip(self.coords.items(), place, strict=True)
            )
            for place in self.parts
        ]
        return names if given and len(set(names)) == len(names) > 1 else self.names()

    def title(self) -> str:
        """What all the links have in common."""
        words = [str(study_of(part).link).split(", ") for part in self.parts.values()]
        return ", ".join(word for word in words[0] if all(word in title for title in words))


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _is_default(study: Study, key: str) -> bool:
    """Whether leaving the option out gives the same link."""
    if key in LATTICE_OPTIONS:
        return study.link_options()[key] == study.link.family.lattice_options({})[key]
    with suppress(InputError):
        left_out: dict[str, Any] = {key: None}
        return replace(study.link, **left_out) == study.link
    return False


def _unpadded(part: xr.Dataset) -> dict[str, Array] | None:
    """Masks of the SNRs and the decoders that this link has. None if it has none."""
    masks: dict[str, Array] = {}
    for dim, name in (("snr_db", "rate"), ("decoder", "frames")):
        if name not in part or dim not in part.coords:
            continue
        has = part.variables[name].isel(masks, missing_dims="ignore").notnull()
        has = has.any([other for other in has.dims if other != dim])
        if not has.any():
            return None
        if dim in has.dims:
            masks[dim] = has.values
    return masks


def _own_options(part: xr.Dataset) -> dict[str, Any] | None:
    texts = [x for x in np.unique(part.link_options.values.astype(str)) if x.startswith("{")]
    options = [DEFAULTS_OMITTED_FROM_IDENTITY | json.loads(text) for text in texts]
    for key in LINK_KEYS:
        if len({link.get(key) for link in options}) > 1:
            raise InputError(
                f"some points were run on another link, with another {key}; concatenate "
                f"different links along a new dimension, such as {key!r}"
            )
    return options[0] if options else None


def _as_one_link(part: xr.Dataset, options: dict[str, Any], padded: bool) -> xr.Dataset | None:
    """Without the padding and the names that standing beside other links gave it."""
    for name, other in RENAMED.items():
        if other in part:
            part = part.drop_vars(name, errors="ignore").rename({other: name})
    if (masks := _unpadded(part) if padded else {}) is None:
        return None
    size = options.get("dimension") or 2 * options["M"] * sum(
        block_lengths(options["T"], options["L"])
    )
    masks |= {dim: np.arange(part.sizes[dim]) < size for dim in MATRIX if dim in part.dims}
    if "round" in part.dims:
        masks["round"] = part["round"].values <= options["L"]
    # Each selection goes through every variable, so those that keep all are left out.
    if masks := {dim: mask for dim, mask in masks.items() if not mask.all()}:
        part = part.isel(masks)
    study = json.loads(part.attrs["study"]) | {key: options[key] for key in LINK_OPTIONS}
    study.pop("vary", None)
    part = part.assign_attrs(
        {key: options[key] for key in LINK_ATTRIBUTES}, study=json.dumps(study)
    )
    if not {"decoder", "snr_db"} <= set(part.coords):
        return part
    known = study_of(part)
    specs = np.reshape([x.resolved(known.link).spec for x in known.decoders], part.decoder.shape)
    if np.array_equal(specs, part.decoder):
        return part
    return part.assign_coords(decoder=part.decoder.copy(data=specs))


def split_links(results: xr.Dataset, *, allow_none: bool = False) -> Links:
    """Among several links, one that has no frames is left out."""
    if "link_options" not in results or "study" not in results.attrs:
        return Links({}, {(): results})
    dims = [dim for dim in results.link_options.dims if dim not in DIMENSIONS]
    # A link that was selected from several keeps their padding, and its label as a coordinate.
    padded = bool(dims) or "vary" in json.loads(results.attrs["study"])
    parts = {}
    for place in np.ndindex(*(results.sizes[dim] for dim in dims)):
        part = results.isel(dict(zip(dims, place, strict=True))) if dims else results
        options = _own_options(part)
        if options and (link := _as_one_link(part, options, padded)) is not None:
            parts[place] = link
    if not parts and not allow_none:
        raise InputError("these results hold no link that was run")
    return Links({dim: results[dim].variable for dim in dims}, parts)


def _shared_labels(links: list[Link], parts: list[xr.Dataset]) -> list[dict[str, str]]:
    """Bare `guarded` means another guard on each link. It keeps one label across them."""
    renames: list[dict[str, str]] = [{} for _ in parts]
    specs = [set(part.decoder.values.tolist()) for part in parts]
    for decoder in dict.fromkeys(x for part in parts for x in study_of(part).decoders):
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
    for name in first.data_vars:
        # A code has one generator at a fixed rate, and one for each SNR at a multiplexing gain.
        each = [table.variables[name] for table in tables]
        variable = max(each, key=lambda array: array.ndim)
        is_text = any(array.dtype.kind in "UO" for array in each)
        shape = [x.size for x in links.coords.values()] + [len(union[dim]) for dim in variable.dims]
        absent = TEXTS.get(str(name), ("", ""))[1] if is_text else np.nan
        values = np.full(shape, absent, object if is_text else float)
        for place, array, index in zip(links.parts, each, indexes, strict=True):
            at: Any = np.ix_(*([places[dim][x] for x in index[dim]] for dim in variable.dims))
            if array.dims != variable.dims:
                array = array.set_dims({dim: len(index[dim]) for dim in variable.dims})
            values[place + at] = array.values[()]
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
