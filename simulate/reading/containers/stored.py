"""An array in a file, which is read only in the parts that are asked for."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError

Index = tuple[int | slice, ...]  # one for each axis
# Of the members and of the levels of structs, cells and groups that are looked at one by one.
MOST_MEMBERS, MOST_LEVELS = 10_000, 32
TEXT = "holds text, not numbers; save the numbers themselves"
OBJECTS = "holds Python objects; save a plain array of numbers"
_PART_NAMES = ({"real", "imag"}, {"re", "im"}, {"r", "i"}, {"real", "imaginary"}, {"i", "q"})


@dataclass(frozen=True)
class Stored:
    shape: tuple[int, ...]
    read: Callable[[Index], Any]
    is_complex: bool = False
    dims: Sequence[str] = ()  # the names of its axes, if it has any
    listed: int = 0  # its first so many axes count cells, or the elements of a struct array
    from_matlab: bool = False
    trouble: str = ""  # why it cannot be read as numbers, to follow its name
    place: tuple[int, np.dtype[Any]] | None = None  # where it lies whole in the file, and as what
    sparse: Callable[[], Any] | None = None  # gives it as scipy's, where the file holds it so

    def whole(self) -> Array:
        return np.asarray(self.read((slice(None),) * len(self.shape)))

    @property
    def is_too_large(self) -> bool:
        return self.trouble.startswith("unpacks")

    @property
    def rank(self) -> int:
        """The number of its axes that are longer than 1."""
        return sum(size > 1 for size in self.shape)

    @property
    def sizes(self) -> str:
        return " x ".join(map(str, self.shape)) or "one number"


def unreadable(trouble: str, shape: Sequence[int] = ()) -> Stored:
    def refuse(_: Index) -> NoReturn:
        raise InputError(f"it {trouble}")

    return Stored(tuple(shape), refuse, trouble=trouble)


def too_large(most_bytes: int, shape: Sequence[int] = ()) -> Stored:
    return unreadable(f"unpacks to over {most_bytes >> 20} MB, the limit for such a file", shape)


def _unmasked(values: Any) -> Array:
    if np.ma.is_masked(values):
        raise InputError("it has missing values; remove them")
    return np.asarray(values)


def numbers(shape: Sequence[int], kind: Any, read: Callable[[Index], Any], **facts: Any) -> Stored:
    """Of an array of this type. Two fields may be its real and imaginary parts."""
    kind = np.dtype(kind)
    if kind.kind in "biufc":
        return Stored(tuple(shape), lambda at: _unmasked(read(at)), kind.kind == "c", **facts)
    if not kind.names:
        other = f"holds values of type {kind}, not numbers"
        return unreadable({"S": TEXT, "U": TEXT, "O": OBJECTS}.get(kind.kind, other), shape)
    names = {name.lower(): name for name in kind.names if kind[name].kind in "iuf"}
    if len(kind.names) != 2 or set(names) not in _PART_NAMES:
        fields = ", ".join(kind.names)[:100]
        return unreadable(
            f"has the fields {fields}, which are not real and imaginary parts; join them first",
            shape,
        )
    real = next(names[key] for key in ("real", "re", "r", "i") if key in names)
    (imaginary,) = set(kind.names) - {real}

    def joined(at: Index) -> Array:
        values = read(at)
        return _unmasked(values[real]) + 1j * _unmasked(values[imaginary])

    return replace(Stored(tuple(shape), joined, True, **facts), place=None)


def in_memory(values: Array, **facts: Any) -> Stored:
    return numbers(values.shape, values.dtype, values.__getitem__, **facts)


def sparse_matrix(shape: Sequence[int], kind: Any, read: Callable[[], Any], **facts: Any) -> Stored:
    """`read` gives it as scipy's. Its places come from a file, so they are checked before use."""

    def checked() -> Any:
        matrix = read()
        if hasattr(matrix, "check_format"):
            matrix.check_format()
        return matrix

    return numbers(shape, kind, lambda at: checked().toarray()[at], sparse=checked, **facts)


def as_one_list(members: Sequence[Stored], shape: Sequence[int]) -> Stored | None:
    """Cells of this shape, in C order, as one array, if all hold numbers in one shape."""
    if not members or any(x.trouble or x.shape != members[0].shape for x in members):
        return None
    first, outer = members[0], tuple(size for size in shape if size != 1)
    if not outer:
        return first
    places = np.arange(len(members)).reshape(outer)

    def read(at: Index) -> Array:
        chosen = places[at[: len(outer)]]
        values = np.array([members[k].read(at[len(outer) :]) for k in map(int, chosen.flat)])
        return values.reshape(chosen.shape + values.shape[1:])

    is_complex = any(member.is_complex for member in members)
    listed = len(outer) + first.listed
    return Stored(outer + first.shape, read, is_complex, listed=listed, from_matlab=True)


def gathered(
    name: str, members: Sequence[dict[str, Stored]], shape: Sequence[int]
) -> dict[str, Stored]:
    """The arrays in cells or in a struct array, where each member's names lack `name` before them.

    What all members hold alike becomes one list. The rest is named as in `name{2}.field`.
    """
    found: dict[str, Stored] = {}
    for key in dict.fromkeys(key for member in members for key in member):
        each = [member[key] for member in members if key in member]
        if len(each) == len(members) and (whole := as_one_list(each, shape)):
            found[name + key] = whole
        elif len(members) == 1 or all(array.trouble for array in each):
            found[name + key] = each[0]
        else:
            numbered = islice(enumerate(members, 1), MOST_MEMBERS)
            found |= {f"{name}{{{k}}}{key}": x[key] for k, x in numbered if key in x}
    return found


def listing(arrays: Mapping[str, Stored]) -> str:
    """Names with their shapes, for a message."""
    shown = [f"{name} ({array.sizes})" for name, array in islice(arrays.items(), 12)]
    return ", ".join(shown + ["and more"] * (len(arrays) > 12)) or "none"


def named(arrays: Mapping[str, Stored], variable: Any) -> str:
    """The name that the user means: a whole one, or the end of only one."""
    if not isinstance(variable, str):
        raise InputError(f"variable must be a name, not {checks.shown(variable)}")
    wanted = variable.strip("/")
    endings = tuple(mark + wanted for mark in "./")
    matches = [wanted] if wanted in arrays else [x for x in arrays if x.endswith(endings)]
    if len(matches) != 1:
        problem = "could be any of" if matches else "is none of its variables:"
        choices = {name: arrays[name] for name in matches or arrays}
        raise InputError(f"the variable {checks.shown(variable)} {problem} {listing(choices)}")
    return matches[0]
