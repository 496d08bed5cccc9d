"""Which axes of an array of channels are the antennas. What could be read in two ways is refused.

Each axis gets a role: "rx", "tx", "ri" for the real and imaginary parts, or "n" if it counts.
The user may also name one "round", along which the channels follow each other in time, and one
"block", along which they lie side by side in one round, as subcarriers do.
"""

import math
import re
from collections.abc import Sequence
from typing import Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.reading.containers.stored import Stored

Roles = tuple[str, ...]
_ROLES = {role: role for role in ("n", "rx", "tx", "ri", "round", "block")}
_ROLES |= {"nr": "rx", "nt": "tx", "iq": "ri", "rounds": "round", "time": "round"}
_ROLES |= dict.fromkeys(("blocks", "subcarrier", "subcarriers"), "block")
_PARTS = re.compile(r"_?(pfnc_)?complex|ri|re_?im|real_?imag|parts?|iq", re.IGNORECASE)
# For each end: the names that say so, and those that do only beside one of the other end.
_NAMES = {
    "rx": (r"(?i).*((?<![a-z])(n|num|ant)?rx|receiv|recv).*|.*Rx.*", r"(?i)n_?r", "N", "n"),
    "tx": (r"(?i).*((?<![a-z])(n|num|ant)?tx|transmit).*|.*Tx.*", r"(?i)n_?t", "M", "m"),
}
_SAY = 'say which is which, as in --axes n,rx,tx (axes="n,rx,tx")'


def parse_axes(axes: Any) -> Roles:
    roles = tuple(
        _ROLES[checks.one_of("axis", str(x).lower(), _ROLES)] for x in checks.listed(axes)
    )
    if not roles or any(roles.count(role) > 1 for role in set(roles) - {"n"}):
        raise InputError(
            f"axes must name each axis, and only n more than once, not {checks.shown(axes)}"
        )
    return roles


def _roles(count: int, **places: int | None) -> Roles:
    by_place = {place: role for role, place in places.items()}
    return tuple(by_place.get(axis, "n") for axis in range(count))


def antennas_of(shape: Sequence[int], roles: Roles) -> tuple[int, int]:
    """N and M. An end without an axis has one antenna."""
    sizes = dict(zip(roles, shape, strict=True))
    return sizes.get("rx", 1), sizes.get("tx", 1)


def _as_given(array: Stored, roles: Roles) -> Roles:
    """The user may leave out the axes of size 1."""
    long = [axis for axis, size in enumerate(array.shape) if size != 1]
    if len(roles) == len(long):
        roles = tuple(
            dict(zip(long, roles, strict=True)).get(k, "n") for k in range(len(array.shape))
        )
    elif array.from_matlab and roles[len(array.shape) :] == ("n",):  # it drops a last axis of 1
        roles = roles[:-1]
    if len(roles) != len(array.shape):
        raise InputError(f"is {array.sizes}, and axes names {len(roles)} axes; name each of them")
    if "ri" in roles and (array.is_complex or array.shape[roles.index("ri")] != 2):
        raise InputError(f"is {array.sizes}; the axis ri must be of size 2, in a real array")
    return roles


def _named_axes(array: Stored, pattern: str) -> list[int]:
    found = [k for k, dim in enumerate(array.dims) if re.fullmatch(pattern, str(dim))]
    if len(found) > 1:
        found = [k for k in found if array.shape[k] > 1] or found[:1]
    return [k for k in found if "ant" in str(array.dims[k]).lower()] or found


def _by_names(array: Stored) -> dict[str, int]:
    places = {}
    parts = [k for k, dim in enumerate(array.dims) if _PARTS.fullmatch(str(dim))]
    if parts and array.shape[parts[0]] == 2 and not array.is_complex:
        places["ri"] = parts[0]
    sure, likely = {}, {}
    for role, patterns in _NAMES.items():
        clear, *weak = (_named_axes(array, pattern) for pattern in patterns)
        if len(clear) > 1:
            raise InputError(f"has several axes that are named like {role}; {_SAY}")
        if clear:
            sure[role] = clear[0]
        elif found := next(filter(None, weak), None):
            likely[role] = found[0]
    if len(set(sure.values())) < len(sure):
        raise InputError(f"has one axis that is named for both ends; {_SAY}")
    # A lone n counts the channels at least as often as it counts antennas.
    if "rx" in likely and array.dims[likely["rx"]] == "n" and "tx" in sure:
        del likely["rx"]
    return places | sure | (likely if len(sure) + len(likely) == 2 else {})


def _beside(array: Stored, known: dict[str, int], N: int, M: int) -> set[Roles]:
    """The readings where one end's axis has a name."""
    other, size = ("tx", M) if "rx" in known else ("rx", N)
    free = [k for k, n in enumerate(array.shape) if n == size > 1 and k not in known.values()]
    places: list[int | None] = [*free] if size > 1 else [None]
    return {_roles(len(array.shape), **known, **{other: place}) for place in places}


def _by_sizes(array: Stored, axes: list[int], N: int, M: int, ri: int | None = None) -> set[Roles]:
    """The readings with the antennas at either end of these axes, N first.

    If there is none, those without the axes of size 1. A vector then allows one counting axis.
    """
    shape, inner = array.shape, [k for k in axes if k >= array.listed]
    ends = {role: size for role, size in (("rx", N), ("tx", M)) if size > 1}

    def readings(among: list[int], wanted: dict[str, int]) -> set[Roles]:
        choices = (among[max(len(among) - len(wanted), 0) :], among[: len(wanted)])
        return {
            _roles(len(shape), ri=ri, **{r: k for r, k in zip(wanted, x, strict=True) if r in ends})
            for x in choices
            if [shape[k] for k in x] == list(wanted.values())
        }

    long = [k for k in inner if shape[k] != 1]
    exact = readings(inner, {"rx": N, "tx": M})
    if exact or (
        len(ends) < 2 and (len(long) > len(ends) + 1 or (ri == len(shape) - 1 and not array.dims))
    ):
        return exact
    return readings(long, ends)


def _plausible_antennas(array: Stored, axes: list[int]) -> tuple[int, int]:
    """Without a link: N and M at the one end that leaves far more channels than antennas."""
    sizes = [array.shape[k] for k in axes[array.listed :]]
    if not array.is_complex and len(sizes) > 3 and sizes[-1] == 2 and len(axes) == len(array.shape):
        sizes.pop()
    count = math.prod(array.shape[: array.listed]) * math.prod(sizes)
    if len(sizes) == 2 and (array.listed or max(sizes) < 4 * min(sizes)):
        return sizes[0], sizes[1]
    while len(sizes) > 3 and 1 in sizes:
        sizes.remove(1)
    ends = (
        {(N, M) for N, M in (sizes[:2], sizes[-2:]) if count >= 4 * max(N, M) * N * M}
        if len(sizes) > 2
        else set()
    )
    if len(sizes) == 3 and sizes[0] == 1 and not ends:
        return sizes[1], sizes[2]
    if len(ends) != 1:
        raise InputError(
            f"is {array.sizes}, which does not show its antennas; give M and N, or {_SAY}"
        )
    return ends.pop()


def _readings(array: Stored, N: int | None, M: int | None) -> tuple[set[Roles], int, int]:
    count, known = len(array.shape), _by_names(array)
    if {"rx", "tx"} <= known.keys():
        roles = _roles(count, **known)
        return {roles}, *antennas_of(array.shape, roles)
    axes = [k for k in range(count) if k != known.get("ri")]
    if N is None or M is None:
        N, M = _plausible_antennas(array, axes)
    if known.keys() & {"rx", "tx"}:
        return _beside(array, known, N, M), N, M
    found = _by_sizes(array, axes, N, M, known.get("ri"))
    if array.is_complex or known or count < 3:
        return found, N, M
    # In a real array, any other axis of size 2 may hold the real and the imaginary parts.
    doubtful = {
        (*roles[:k], "ri", *roles[k + 1 :])
        for roles in found
        for k in range(array.listed, count)
        if (roles[k], array.shape[k]) == ("n", 2) and count > 3
    }
    parts_last = _by_sizes(array, axes[:-1], N, M, count - 1) if array.shape[-1] == 2 else set()
    return found | doubtful | parts_last, N, M


def with_named_block(array: Stored, roles: Roles) -> Roles:
    """A counting axis that the array itself names as its blocks is taken for those."""
    found = [k for k, dim in enumerate(array.dims) if _ROLES.get(str(dim).lower()) == "block"]
    if "block" in roles or len(found) != 1 or roles[found[0]] != "n":
        return roles
    return (*roles[: found[0]], "block", *roles[found[0] + 1 :])


def roles_of(array: Stored, axes: Roles | None, N: int | None, M: int | None) -> Roles:
    """The messages of its errors follow the array's name."""
    found, *antennas = ({_as_given(array, axes)}, 0, 0) if axes else _readings(array, N, M)
    N, M = (antennas[0], antennas[1]) if N is None or M is None else (N, M)
    if len(found) > 1:
        choices = " or ".join(sorted(",".join(roles) for roles in found))
        raise InputError(
            f"is {array.sizes}, so either end may count the matrices, or hold their parts; give "
            f"--axes (axes=) as {choices}"
        )
    roles = found.pop() if found else None
    if roles and 0 not in array.shape and (not N or antennas_of(array.shape, roles) == (N, M)):
        return roles
    held = antennas_of(array.shape, roles) if roles else None
    swapped = M != N and (M, N) in (held, array.shape[-2:], array.shape[:2])
    remedy = "swap its antenna axes, or M and N" if swapped else f"set M and N, or {_SAY}"
    order = f" as {','.join(roles)}" if roles else ""
    raise InputError(
        f"is {array.sizes}{order}, but the link needs n x N x M = n x {N} x {M} (or N x M x n), "
        f"with n at least 1; {remedy}"
    )
