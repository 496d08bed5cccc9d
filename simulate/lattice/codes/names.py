"""The names and options of the built-in lattices. `built_in` constructs them."""

import math
from typing import Any

from dmtkit._support import checks
from dmtkit._support.files import as_path
from dmtkit._support.specs import split_spec
from simulate.link import limits
from simulate.link.part import BUILT_IN

OPTIONS = {
    "loeliger": ("k", "p", "seed", "block"),
    "coupled": ("k", "p", "seed", "block"),
    "cubic": (),
    "e8": (),
    "bw16": (),
    "leech": (),
    "golden": (),
}
MEANINGS = {
    "loeliger": "Construction A on a seeded random code of dimension k, modulo a prime p.",
    "coupled": "The same, in blocks that are laid out so that a long code is easier to decode.",
    "cubic": "The integer lattice.",
    "e8": "The Gosset lattice, of 8 dimensions.",
    "bw16": "The Barnes-Wall lattice, of 16 dimensions.",
    "leech": "The Leech lattice, of 24 dimensions.",
    "golden": "The lattice of the Golden code, for M = 2 and TL = 2.",
}
BUILT_IN.update({("lattice", name): options for name, options in OPTIONS.items()})
DIMENSIONS = {"e8": 8, "bw16": 16, "leech": 24, "golden": 8}
# The transmitter's exact search costs about a millisecond here, and doubles every two dimensions.
LARGEST_BLOCK = 36


def is_named(lattice: Any) -> bool:
    return isinstance(lattice, str) and lattice.partition(":")[0].strip().lower() in OPTIONS


def parse_lattice(spec: str, dimension: int | None) -> tuple[str, int, dict[str, int]]:
    """A built-in lattice's name, its dimension, and all its options."""
    name, given = split_spec("lattice", spec, OPTIONS)
    size = checks.whole("dimension", DIMENSIONS.get(name, dimension), 1, limits.MAX_DIMENSION)
    if dimension not in (None, size):
        raise checks.InputError(
            f"the lattice {name} has {size} dimensions, but the link has 2MTL = {dimension}; "
            "change M, T or L, or the lattice"
        )
    if not OPTIONS[name]:
        return name, size, {}
    block = checks.whole("block", given.get("block", LARGEST_BLOCK), 2, limits.MAX_DIMENSION)
    options = {
        "k": checks.whole("k", given.get("k", size // 2), 0, size),
        "p": checks.whole("p", given.get("p", 1009), 2, 10**7),
        "seed": checks.whole("the lattice's seed", given.get("seed", 0), 0, limits.MAX_SEED),
        "block": block,
    }
    if any(options["p"] % d == 0 for d in range(2, math.isqrt(options["p"]) + 1)):
        raise checks.InputError(f"p must be a prime, and {options['p']} is not; try 1009")
    return name, size, options


def check_lattice(lattice: Any, M: int, dimension: int) -> None:
    """Refuse what can be refused without reading a file or importing numpy."""
    if is_named(lattice):
        if parse_lattice(lattice, dimension)[0] == "golden" and M != 2:
            raise checks.InputError(f"the golden lattice needs M = 2 and TL = 2, not M = {M}")
    elif isinstance(lattice, str) and not as_path(lattice).exists():
        if "." in lattice or "/" in lattice:
            raise checks.InputError(f"cannot read the lattice {lattice}: there is no such file")
        raise checks.unknown("lattice", lattice, OPTIONS)
