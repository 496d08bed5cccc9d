"""The links of a study that varies some of their options."""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import matlab_range
from simulate.link import Code, Decoder, Link, limits
from simulate.link.family import FAMILIES
from simulate.link.part import as_part
from simulate.study.study import LINK_OPTIONS, Study, make_study


def _values(key: str, given: Any) -> list[Any]:
    if not isinstance(given, str):
        return checks.listed(given)
    items: list[Any] = []
    # In `loeliger:p=5,seed=1,e8` an item that only sets an option belongs to the spec before it.
    for item in re.split(r",(?!\s*\w+\s*=)", given.strip(" []")):
        is_range = re.fullmatch(r"[-+\d.e/ ]+(:[-+\d.e/ ]+)+", item)
        items += matlab_range(key, item, limits.MAX_LINKS) if is_range else [item.strip()]
    return items


def _as_mapping(vary: Any) -> Mapping[Any, Any]:
    """The flag gives texts such as L=1,2,3."""
    if isinstance(vary, Mapping):
        return vary
    mapping = {}
    for text in [vary] if isinstance(vary, str) else checks.listed(vary):
        key, equals, values = str(text).partition("=")
        if not equals or key.strip() in mapping:
            raise checks.InputError(
                f"vary takes each option once, as in L=1,2,3, not {checks.shown(text)}"
            )
        mapping[key.strip()] = values
    return mapping


def _option(key: Any) -> str:
    name = str(key).replace("-", "_")
    if name in Decoder.readers or name in ("k", "ack", "zeta", "phi", "step"):
        raise checks.InputError(
            f"{name} is a decoder's option; give it a range there, as in timeout:b=0.2:0.2:1"
        )
    return checks.one_of("option to vary", name, LINK_OPTIONS)


def followers(varied: Collection[str], links: Iterable[Link]) -> set[str]:
    """The options in which links may also differ, because their defaults follow the varied ones."""
    return {key for link in links for key in link.family.followers(varied)} - set(varied)


def _foreign_options(code: Any) -> tuple[str, ...]:
    return FAMILIES[as_part(Code, code).link_family].foreign_options


def _for_its_code(options: dict[str, Any]) -> dict[str, Any]:
    """Among several codes, each takes the options that are for its family."""
    code = as_part(Code, options["code"])
    return options | {"code": code} | dict.fromkeys(_foreign_options(code))


def varied_studies(options: Mapping[str, Any]) -> tuple[tuple[str, ...], tuple[Study, ...]]:
    """The options that `vary` names, and a study for each combination of their values."""
    grid = {_option(k): _values(k, v) for k, v in _as_mapping(options.get("vary", {})).items()}
    if not 1 <= (count := math.prod(map(len, grid.values()))) <= limits.MAX_LINKS:
        raise checks.InputError(f"vary makes {count:,} links; give from 1 to {limits.MAX_LINKS}")
    if not all(isinstance(value, str | os.PathLike) for value in grid.get("lattice", ())):
        raise checks.InputError("lattices to vary need names; save each basis to a file")
    if any(value is None for values in grid.values() for value in values):
        raise checks.InputError("None is no value to vary an option over")
    fixed = {**options, "rate": None, "r": None} if grid.keys() & {"rate", "r"} else options
    for code in grid.get("code", ()):
        if foreign := grid.keys() & set(_foreign_options(code)):
            raise checks.InputError(
                f"not all of these codes take {min(foreign)}; vary it in a run of its own"
            )
    studies = {}
    for values in product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        try:
            study = make_study(
                _for_its_code({**fixed, **chosen}) if "code" in grid else {**fixed, **chosen}
            )
        except checks.InputError as error:
            where = ", ".join(f"{key} = {checks.shown(value)}" for key, value in chosen.items())
            raise checks.InputError(f"with {where}: {error}" if chosen else str(error)) from None
        studies[study.labels(grid)] = study
    return tuple(grid), tuple(studies.values())
