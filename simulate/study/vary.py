"""The links of a study that varies some of their options."""

import math
import os
import re
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import matlab_range
from simulate import limits
from simulate.parts.codes import SpaceTimeCode, as_code
from simulate.parts.decoders import Decoder
from simulate.parts.link import BY_SIZE
from simulate.study.study import LATTICE_OPTIONS, LINK_OPTIONS, Study, make_study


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


def followers(varied: Collection[str], with_qam: bool) -> set[str]:
    """The options in which links may also differ, because their defaults follow the varied ones."""
    found = {"T"} if "blocks" in varied else set()
    if {"M", "L", "T", "blocks", "combining", "code"} & set(varied):
        found |= set(BY_SIZE)
    if with_qam and {"code", "modulation", "M", "L", "combining"} & set(varied):
        found |= {"T", "rate"}
    if with_qam and "code" in varied:
        found |= {"M", "L", "r", "combining", "modulation", *LATTICE_OPTIONS}
    return found - set(varied)


def _for_its_code(options: dict[str, Any]) -> dict[str, Any]:
    """Among several codes, each takes the options that are for its kind."""
    code = as_code(options["code"])
    for_lattice = ("T", "rate", "r", "transmitter", *LATTICE_OPTIONS)
    others = for_lattice if isinstance(code, SpaceTimeCode) else ("modulation",)
    return options | {"code": code} | dict.fromkeys(others)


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
    if "code" in grid and (
        shared := grid.keys() & {"T", "rate", "r", "modulation", "transmitter", *LATTICE_OPTIONS}
    ):
        kinds = {isinstance(as_code(code), SpaceTimeCode) for code in grid["code"]}
        if kinds != {shared == {"modulation"}}:
            raise checks.InputError(
                f"not all of these codes take {min(shared)}; vary it in a run of its own"
            )
    studies = {}
    for values in product(*grid.values()):
        own = dict(zip(grid, values, strict=True))
        try:
            study = make_study(
                _for_its_code({**fixed, **own}) if "code" in grid else {**fixed, **own}
            )
        except checks.InputError as error:
            where = ", ".join(f"{key} = {checks.shown(value)}" for key, value in own.items())
            raise checks.InputError(f"with {where}: {error}" if own else str(error)) from None
        studies[study.labels(grid)] = study
    return tuple(grid), tuple(studies.values())
