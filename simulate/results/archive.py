"""All that a result file holds: a record for each link, and what its user has added."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field

import xarray as xr

from dmtkit._support.checks import InputError
from simulate.results.additions import additions, with_additions
from simulate.results.dataset import ATTRIBUTES, NAMES, labelled, to_dataset
from simulate.results.layout import spoilt
from simulate.results.links import RENAMED, Links, split_links, stack_links
from simulate.results.migration import RETIRED
from simulate.results.record import Record, differences_between
from simulate.results.restoring import from_dataset
from simulate.results.selection import decoder_coordinates
from simulate.study.study import LINK_OPTIONS, Study
from simulate.study.vary import followers


@dataclass(eq=False)
class Archive:
    varied: tuple[str, ...] = ()  # the options that are dimensions
    records: list[Record] = field(default_factory=list)
    added: xr.Dataset = field(default_factory=xr.Dataset)

    @classmethod
    def of(cls, results: xr.Dataset) -> "Archive":
        links = split_links(results)
        for dim in links.coords:
            if dim not in LINK_OPTIONS:
                raise spoilt(
                    f"their link differs along `{dim}`, which is not named after an option"
                )
        varied = tuple(map(str, links.coords))
        if strays := [key for key in links.differing() if key not in varied]:
            raise spoilt(f"their links differ in {strays[0]}, which is not a dimension")
        records = [from_dataset(part) for part in links.parts.values()]
        if len({record.study.labels(varied) for record in records}) < len(records):
            raise spoilt("they hold one link twice, which only simulate.merge can add up")
        specs = [decoder.spec for record in records for decoder in record.study.decoders]
        labels = {*LINK_OPTIONS, *decoder_coordinates(specs, ())}
        if taken := [name for name in results.data_vars if name in labels - NAMES]:
            raise InputError(f"your variable `{taken[0]}` has the name of an option; rename it")
        ours = NAMES.union(labels, RENAMED.values(), RETIRED)
        return cls(varied, records, additions(results, ours, ATTRIBUTES))

    def vary(self, options: Iterable[str]) -> None:
        self.varied = tuple(dict.fromkeys((*self.varied, *options)))

    def find(self, study: Study) -> Record | None:
        """The record at this study's place. Its other options may still differ."""
        labels = study.labels(self.varied)
        return next(
            (record for record in self.records if record.study.labels(self.varied) == labels), None
        )

    def differences(self, study: Study) -> list[str]:
        """What keeps a new link from standing beside these."""
        studies = (self.records[0].study, study)
        links = [study.link, *(record.study.link for record in self.records)]
        free = followers(self.varied, links).union(self.varied)
        return differences_between(
            *(
                {k: x for k, x in compared.link_options().items() if k not in free}
                for compared in studies
            )
        )

    def dataset(self, status: str, ready: dict[Record, xr.Dataset] | None = None) -> xr.Dataset:
        """`ready` holds the Datasets of records that have not changed since they were made."""
        parts = [(ready or {}).get(record) or to_dataset(record, status) for record in self.records]
        labels = [record.study.labels(self.varied) for record in self.records]
        grid = {
            key: list(dict.fromkeys(column)) if isinstance(column[0], str) else sorted(set(column))
            for key, column in zip(self.varied, zip(*labels, strict=True), strict=True)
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
