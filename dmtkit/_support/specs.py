"""The `name:option=value,...` notation of decoders, fading laws and lattices."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from dmtkit._support import checks


def split_spec(
    what: str, spec: Any, kinds: Mapping[str, Collection[str]]
) -> tuple[str, dict[str, str]]:
    """The name and the options as text. `kinds` maps each name to the options that it takes."""
    if not isinstance(spec, str) or len(spec) > 1000:
        raise checks.InputError(f"a {what} is written name:option=value, not {checks.shown(spec)}")
    name, _, rest = spec.lower().partition(":")
    name = checks.one_of(what, name.strip(), kinds)
    options: dict[str, str] = {}
    for item in checks.listed("=".join(part.strip() for part in rest.split("="))):
        key, equals, value = item.partition("=")
        if not equals and list(options)[-1:] == ["zeta"]:  # the one option that is a list
            options["zeta"] += f"+{item}"
            continue
        if not equals:
            raise checks.InputError(f"{checks.shown(item)} in {what} {name} is not option=value")
        if checks.one_of(f"{name} option", key, kinds[name]) in options:
            raise checks.InputError(f"{what} {name} has the option {key} twice; keep one")
        options[key] = value
    return name, options


def stored_spec(spec: object) -> tuple[str, dict[str, str]]:
    """The same for a spec that `join_spec` wrote, whatever its kind."""
    name, _, rest = str(spec).partition(":")
    return name, dict(item.partition("=")[::2] for item in checks.listed(rest))


def spelled(value: Any) -> str:
    """The one spelling of an option's value."""
    return re.sub(r"\.0$", "", str(value).lower())


def join_spec(name: str, options: Mapping[str, Any]) -> str:
    text = ",".join(f"{key}={spelled(value)}" for key, value in options.items())
    return f"{name}:{text}" if text else name


def truth(name: str, value: Any) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise checks.InputError(f"{name} must be true or false, not {checks.shown(value)}")
    return str(value).lower() == "true"
