"""Many channel matrices in one array or file, read a slice at a time where the format allows it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.reading.axes import Roles, antennas_of, roles_of, with_named_block
from simulate.reading.containers import format_of, open_arrays, reporting_damage
from simulate.reading.containers.parts import with_axis_joined, with_parts_joined
from simulate.reading.containers.stored import Index, Stored, in_memory, listing, named, unreadable

_CHUNK_BYTES = 2**24
_ORDER = ("n", "round", "block", "rx", "tx")  # of the axes, as the channels are read
# Channels hardly pack at all, so an array that is this many times its file's size holds none.
_MOST_PACKING, _ANY_FILE_BYTES = 100, 2**26


class Stack:
    """An array's channels as n x N x M. All its other axes are counted through in their order."""

    def __init__(
        self,
        name: str,
        array: Stored,
        axes: Roles | None,
        N: int | None,
        M: int | None,
        blocks: int = 1,
    ) -> None:
        """`name` is the array's, for messages, and `blocks` are those of the link's rounds."""
        try:
            if array.trouble:
                raise InputError(array.trouble)
            roles = roles_of(array, axes, N, M)
            roles = with_named_block(array, roles) if blocks > 1 and not axes else roles
        except InputError as error:
            raise InputError(f"{name} {error}") from None
        self.name, self.description = name, f"{array.sizes} as {','.join(roles) or 'n'}"
        if "ri" in roles:
            array = with_axis_joined(array, roles.index("ri"))
        self._array, self._roles = array, [role for role in roles if role != "ri"]
        self._order = sorted(range(len(self._roles)), key=lambda k: _ORDER.index(self._roles[k]))
        N, M = antennas_of(array.shape, tuple(self._roles))
        self.shape = (math.prod(array.shape) // (N * M), N, M)
        # The length of the sequences, which lie one after the other; 0 if there are none.
        sizes = dict(zip(self._roles, array.shape, strict=True))
        self.rounds, self.blocks = sizes.get("round", 0), sizes.get("block", 0)

    @property
    def place(self) -> tuple[int, np.dtype[Any]] | None:
        """Where the matrices lie whole in the file, one after the other, and as what."""
        long = [role for role, size in zip(self._roles, self._array.shape, strict=True) if size > 1]
        return self._array.place if long == sorted(long, key=_ORDER.index) else None

    def _indexes(self) -> Iterator[Index]:
        shape = self._array.shape
        counting = [k for k in self._order if self._roles[k] not in ("rx", "tx")]
        at: list[int | slice] = [slice(None)] * len(shape)
        room = max(_CHUNK_BYTES // (16 * self.shape[1] * self.shape[2]), 1)
        # The last counting axes are read whole, for as long as that fits.
        while counting and shape[counting[-1]] <= room:
            room //= shape[counting.pop()]
        steps = [*[1] * (len(counting) - 1), room][: len(counting)]
        for starts in product(
            *(range(0, shape[k], x) for k, x in zip(counting, steps, strict=True))
        ):
            for axis, start, step in zip(counting, starts, steps, strict=True):
                at[axis] = slice(start, start + step)
            yield tuple(at)

    def chunks(self) -> Iterator[Array]:
        for at in self._indexes():
            try:
                values = np.asarray(self._array.read(at)).transpose(self._order)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
            if values.dtype == bool:
                raise InputError(f"{self.name} holds only True and False, not channels")
            yield np.ascontiguousarray(values, complex).reshape(-1, *self.shape[1:])


def array_of(given: Any) -> Stored:
    """Of an array in memory, with the names of its dimensions if xarray gives any."""
    try:
        values = given if np.ma.isMaskedArray(given) else np.asarray(given)
    except ValueError:
        return unreadable("must hold matrices of one size")
    if values.dtype.kind not in "iufcV":
        return unreadable(f"holds values of type {values.dtype}, not complex numbers")
    return in_memory(values, dims=getattr(given, "dims", ()))


def _candidates(arrays: Mapping[str, Stored]) -> dict[str, Stored]:
    """The arrays with the most axes, up to three, and the complex ones among those.

    A real array never wins over a complex one without being asked for: it may hold positions.
    """
    usable = {name: x for name, x in arrays.items() if not x.trouble and 0 not in x.shape}
    found = {name: x for name, x in usable.items() if x.is_complex and x.rank} or usable
    most = max((min(x.rank, 3) for x in found.values()), default=0)
    return {
        name: x
        for name, x in arrays.items()
        if x.is_too_large or (name in usable and min(x.rank, 3) >= most + (name not in found))
    }


def _chosen(arrays: Mapping[str, Stored], variable: str | None) -> tuple[str, Stored]:
    arrays, joined = with_parts_joined(arrays)
    if variable is not None:
        if "" in arrays:
            raise InputError("it is one array with no name; leave variable out")
        name = named(
            arrays, joined.get(variable, variable) if isinstance(variable, str) else variable
        )
        return name, arrays[name]
    choices = _candidates(arrays) or dict(islice(arrays.items(), 1))
    if len(choices) != 1:
        raise InputError(
            f"it holds {listing(choices)}, and the channels must be one array; name it with "
            "--variable (variable=)"
        )
    return next(iter(choices.items()))


@contextmanager
def open_channels(path: Path, variable: str | None) -> Iterator[tuple[str, Stored]]:
    """The array of channels in a file, and what to call it."""
    with path.open("rb") as stream, reporting_damage(path.name), ExitStack() as files:
        if not (form := format_of(stream, path.suffix.lower())):
            raise InputError(
                f"{path.name} is not a .npy, .npz, .mat, HDF5 or netCDF file; save it as one"
            )
        most = max(_MOST_PACKING * path.stat().st_size, _ANY_FILE_BYTES)
        try:
            name, array = _chosen(files.enter_context(open_arrays(stream, form, most)), variable)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        yield f"{name} in {path.name}" if name else path.name, array
