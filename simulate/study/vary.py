"""The links of a study that varies some of their options."""

import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import product
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import matlab_range
from dmtkit._support.specs import join_spec, stored_spec
from simulate.link import Code, Decoder, Link, limits
from simulate.link.channel import SEQUENCE
from simulate.link.family import FAMILIES
from simulate.link.part import BUILT_IN, as_part, with_option
from simulate.study.study import LINK_OPTIONS, Study, make_study

_PARTS = ("fading", "code", "combining", "lattice", "fec")  # whose own options can be varied
_OF_TRANSPORT = ("mcs", "table", "prbs", "symbols")
_HOMES = {"rho": "channel", "doppler": "channel"} | dict.fromkeys(_OF_TRANSPORT, "fec")


def _values(key: str, given: Any) -> list[Any]:
    if not isinstance(given, str):
        return checks.listed(given)
    items: list[Any] = []
    # In `loeliger:p=5,seed=1,e8` an item that only sets an option belongs to the spec before it.
    for item in re.split(r",(?!\s*\w+\s*=)", given.strip(" []")):
        is_range = re.fullmatch(r"[-+\d.e/ ]+(:[-+\d.e/ ]+)+", item)
        items += matlab_range(key, item, limits.MAX_LINKS) if is_range else [item.strip()]
        if len(items) > limits.MAX_LINKS:
            raise checks.InputError(
                f"vary gives {key} over {limits.MAX_LINKS} values, the most links"
            )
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
    part, dot, option = name.partition(".")
    if dot and part in (*_PARTS, "channel") and option.isidentifier():
        return name
    if name in _HOMES:
        return f"{_HOMES[name]}.{name}"
    if dot and part.startswith("decoder"):
        name = option
    if name in Decoder.readers or name in ("k", "ack", "zeta", "phi", "step"):
        raise checks.InputError(
            f"{name} is a decoder's option; give it a range there, as in timeout:b=0.2:0.2:1"
            + "; for the Rician factor, vary fading.k" * (name == "k")
        )
    return checks.one_of("option to vary", name, LINK_OPTIONS)


def followers(varied: Collection[str], links: Iterable[Link]) -> set[str]:
    """The options in which links may also differ, because they follow from the varied ones."""
    parts = {key.partition(".")[0] for key in varied}
    found = set(parts)
    for link in links:
        found |= link.family.followers(parts)
        if "fading" in parts and link.channel == SEQUENCE:
            found.add("channel")
    return found - set(varied)


def _foreign_options(code: Any) -> tuple[str, ...]:
    return FAMILIES[as_part(Code, code).link_family].foreign_options


def _for_its_code(options: dict[str, Any]) -> dict[str, Any]:
    """Among several codes, each takes the options that are for its family."""
    code = as_part(Code, options["code"])
    return options | {"code": code} | dict.fromkeys(_foreign_options(code))


def _is_nr(fec: Any) -> bool:
    return (
        isinstance(spec := getattr(fec, "spec", fec), str) and stored_spec(spec)[0].lower() == "nr"
    )


def _with_own_options(options: dict[str, Any], chosen: Mapping[str, Any]) -> dict[str, Any]:
    """With the chosen values of the parts' own options."""
    for key, value in chosen.items():
        name, _, option = key.partition(".")
        if name == "lattice" and option:
            given = options.get(name) or "loeliger"
            kind, known = stored_spec(given) if isinstance(given, str) else ("", {})
            if (name, kind) not in BUILT_IN:
                raise checks.InputError(f"your own lattice has no option {option} to vary")
            options[name] = join_spec(kind, known | {option: value})
        elif name == "channel" and option:
            kind, known = stored_spec(options.get(name))
            if option == "rho":
                kind, known = "markov", {}
            elif kind != "jakes":
                raise checks.InputError(f"only the channel jakes has a {option} to vary")
            options[name] = join_spec(kind, known | {option: float(checks.exact(option, value))})
        elif (
            name == "fec" and option in _OF_TRANSPORT and _is_nr(given := options.get(name) or "nr")
        ):
            known = stored_spec(getattr(given, "spec", given))[1]
            options[name] = join_spec("nr", known | {option: value})
        elif option:
            link = make_study(options | {"decoders": "dfe", "sampler": None}).link
            if getattr(link, name) is None:
                raise checks.InputError(f"there is no {name} whose {option} could be varied")
            if option != "n" and "L" not in link.defaulted:  # it may have followed from n
                options["L"] = link.L
            options[name] = with_option(getattr(link, name), option, value)
    return options


def _refuse_twins(first: Study, second: Study) -> None:
    """Two studies at one place. Equal values may be given twice, but no named one is dropped."""
    names = [getattr(study.link.fading, "label", "") for study in (first, second)]
    if names[0] != names[1] or names[0] == "<lambda>":
        raise checks.InputError(
            f"the channels of {names[0] or 'an array'} and {names[1] or 'an array'} are the same, "
            "as far as a million draws can tell; vary over one of them"
        )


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
    studies: dict[Any, Study] = {}
    for values in product(*grid.values()):
        chosen = dict(zip(grid, values, strict=True))
        try:
            given = {**fixed, **{key: x for key, x in chosen.items() if "." not in key}}
            given = _for_its_code(given) if "code" in grid else given
            study = make_study(_with_own_options(given, chosen))
        except checks.InputError as error:
            where = ", ".join(f"{key} = {checks.shown(value)}" for key, value in chosen.items())
            raise checks.InputError(f"with {where}: {error}" if chosen else str(error)) from None
        place = (
            study.labels(grid),
            getattr(study.link.fading, "long_id", "") if "fading" in grid else "",
        )
        if place in studies and studies[place].link.identity().get(
            "fec"
        ) != study.link.identity().get("fec"):
            raise checks.InputError(f"two codes are called {study.label('fec')}; name each apart")
        if place in studies and "fading" in grid:
            _refuse_twins(studies[place], study)
        studies[place] = study
    return tuple(grid), tuple(studies.values())
