"""All that a result file holds: a record for each link, and what its user has added."""

import json
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import xarray as xr

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.specs import join_spec, spelled, stored_spec
from simulate.results.additions import additions, with_additions
from simulate.results.dataset import ATTRIBUTES, NAMES, labelled, to_dataset
from simulate.results.layout import spoilt
from simulate.results.links import RENAMED, Links, split_links, stack_links
from simulate.results.migration import RETIRED
from simulate.results.record import OTHER_DRAWS, Record, differences_between
from simulate.results.restoring import from_dataset
from simulate.results.selection import decoder_coordinates
from simulate.results.theory import with_own_names_kept
from simulate.study.study import LINK_OPTIONS, Study
from simulate.study.vary import followers


def _share_a_place(first: Study, second: Study, varied: Sequence[str]) -> bool:
    if "fading" in varied and not first.link.draws_alike(second.link):
        return False
    return all(first.label(key) == second.label(key) for key in varied)


def _without(spec: Any, options: Collection[str]) -> str:
    name, known = stored_spec(spec)
    return join_spec(name, {key: value for key, value in known.items() if key not in options})


def _channel_names(studies: Sequence[Study]) -> list[str]:
    """The user's names for their channels, with the hash beside any that two of them share."""
    laws = [study.link.fading for study in studies]
    ids = [getattr(law, "long_id", "") or law.spec for law in laws]
    names = [getattr(law, "label", "") or law.spec for law in laws]
    names = [names[ids.index(each)] for each in ids]
    meanings = Counter(name for name, _ in set(zip(names, ids, strict=True)))
    return [
        name if meanings[name] == 1 else f"{name} #{each.rpartition('=')[2]}"
        for name, each in zip(names, ids, strict=True)
    ]


@dataclass(eq=False)
class Archive:
    varied: tuple[str, ...] = ()  # the options that are dimensions
    records: list[Record] = field(default_factory=list)
    added: xr.Dataset = field(default_factory=xr.Dataset)

    @classmethod
    def of(cls, results: xr.Dataset) -> "Archive":
        results = with_own_names_kept(results)
        links = split_links(results, allow_none=True)
        for dim in links.coords:
            if str(dim).partition(".")[0] not in LINK_OPTIONS:
                raise spoilt(
                    f"their link differs along `{dim}`, which is not named after an option"
                )
        varied = tuple(map(str, links.coords))
        if strays := [key for key in links.differing() if key not in varied]:
            raise spoilt(f"their links differ in {strays[0]}, which is not a dimension")
        records = [from_dataset(part) for part in links.parts.values()]
        if any(_share_a_place(a.study, b.study, varied) for a, b in combinations(records, 2)):
            raise spoilt("they hold one link twice, which only simulate.merge can add up")
        specs = [decoder.spec for record in records for decoder in record.study.decoders]
        labels = {*LINK_OPTIONS, *varied, *decoder_coordinates(specs, ())}
        if taken := [name for name in results.data_vars if name in labels - NAMES]:
            raise InputError(f"your variable `{taken[0]}` has the name of an option; rename it")
        ours = NAMES.union(labels, RENAMED.values(), RETIRED)
        return cls(varied, records, additions(results, ours, ATTRIBUTES))

    def vary(self, options: Iterable[str], others: Iterable[Record] = ()) -> None:
        """`others` are about to join these records."""
        self.varied = tuple(dict.fromkeys((*self.varied, *options)))
        for key in self.varied:
            for record in (*self.records, *others):
                if record.study.label(key) is None:
                    raise InputError(
                        f"{key} cannot be varied beside {record.study.link}, which has none"
                    )

    def find(self, study: Study) -> Record | None:
        """The record at this study's place. Its other options may still differ."""
        return next((x for x in self.records if _share_a_place(x.study, study, self.varied)), None)

    def _fixed_options(self, study: Study, free: Collection[str]) -> dict[str, Any]:
        """Of a part with an option that is varied, the other options are still fixed."""
        fixed = {key: x for key, x in study.link_options().items() if key not in free}
        for part in {key.partition(".")[0] for key in self.varied} - set(self.varied):
            options = [key.partition(".")[2] for key in self.varied if key.startswith(f"{part}.")]
            options += study.link.fec.derived if part == "fec" and study.link.fec else ()
            fixed[part] = "" if part == "channel" else _without(study.link_options()[part], options)
        return fixed

    def differences(self, study: Study, basis: Array) -> list[str]:
        """What keeps a new link from standing beside these."""
        if missing := [key for key in self.varied if study.label(key) is None]:
            return [f"{missing[0]} is varied there, and this link has none"]
        links = [study.link, *(record.study.link for record in self.records)]
        free = followers(self.varied, links).union(self.varied)
        first = self.records[0].study
        if found := differences_between(*(self._fixed_options(x, free) for x in (first, study))):
            return found
        if "fading" not in self.varied and not first.link.draws_alike(study.link):
            return [OTHER_DRAWS]
        if any(record.has_other_lattice(study, basis) for record in self.records):
            return ["the lattice differs from the one there, and is not varied by name"]
        return []

    def dataset(self, status: str, ready: dict[Record, xr.Dataset] | None = None) -> xr.Dataset:
        """`ready` holds the Datasets of records that have not changed since they were made."""
        parts = [(ready or {}).get(record) or to_dataset(record, status) for record in self.records]
        studies = [record.study for record in self.records]
        columns = {key: [study.label(key) for study in studies] for key in self.varied}
        if "fading" in columns:
            columns["fading"] = _channel_names(studies)
        for key, column in columns.items():
            if any(isinstance(value, str) for value in column):
                columns[key] = [x if isinstance(x, str) else spelled(x) for x in column]
        labels = [tuple(column[k] for column in columns.values()) for k in range(len(studies))]
        grid = {
            key: list(dict.fromkeys(column)) if isinstance(column[0], str) else sorted(set(column))
            for key, column in columns.items()
        }
        places = [tuple(map(list.index, grid.values(), each)) for each in labels]
        coords = {key: labelled(key, values, f"the link's {key}") for key, values in grid.items()}
        results = stack_links(Links(coords, dict(zip(places, parts, strict=True))), parts)
        attrs = results.attrs | {"status": status}
        options = [record.study.link_options() for record in self.records]
        differing = {*grid, *(key for key in LINK_OPTIONS if len({x[key] for x in options}) > 1)}
        if grid:
            study = json.loads(attrs["study"]) | {"vary": grid}
            study |= {"decoders": results.decoder.values.tolist()}
            attrs["study"] = json.dumps({k: v for k, v in study.items() if k not in differing})
            attrs["seed"] = ",".join(results.run_seed.values)
        results = results.copy()
        results.attrs = {key: value for key, value in attrs.items() if key not in differing}
        return with_additions(results, self.added)
