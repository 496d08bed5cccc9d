"""MAT files up to version 7. Those of version 7.3 are HDF5."""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import IO, Any

import numpy as np

from simulate.reading.containers.stored import (
    MOST_LEVELS,
    Stored,
    gathered,
    in_memory,
    sparse_matrix,
    too_large,
    unreadable,
)

_COMPRESSED = 15  # the type of an element that zlib has packed
_OPAQUE = 17  # the class of a string, a table or another object
_OBJECT = "is an object of MATLAB's, such as a string or a table; save a plain array of numbers"


def is_mat(start: bytes, suffix: str) -> bool:
    is_version_5 = start[126:128] in (b"IM", b"MI") and b"\0" in start[124:126]
    return is_version_5 or (suffix == ".mat" and b"\0\0" in start[:4])


def _unpacks_within(stream: IO[bytes], packed: int, most_bytes: int) -> bool:
    """Counts the bytes as they unpack and keeps none, since a stated size may be false."""
    unpacker, size = zlib.decompressobj(), 0
    while packed > 0 and size <= most_bytes and (chunk := stream.read(min(packed, 2**12))):
        packed, size = packed - len(chunk), size + len(unpacker.decompress(chunk))
    return size <= most_bytes


def _elements(stream: IO[bytes]) -> Iterator[tuple[str, int, int]]:
    """The byte order, type and size of each variable, with the stream at its content."""
    stream.seek(126)
    order, place = "<" if stream.read(2) == b"IM" else ">", 128
    while len(tag := stream.read(8)) == 8:
        kind, size = struct.unpack(f"{order}II", tag)
        yield order, kind, size
        place = stream.seek(place + 8 + size)


def _object_name(stream: IO[bytes], order: str, kind: int, size: int) -> str | None:
    """Of a variable that is an object. Its name follows its flags, since it has no shape."""
    start = stream.read(min(size, 2**10))
    if kind == _COMPRESSED:
        start = zlib.decompressobj().decompress(start, 2**8)[8:]
    if len(start) < 24 or struct.unpack_from(f"{order}I", start, 8)[0] & 0xFF != _OPAQUE:
        return None
    tag, length = struct.unpack_from(f"{order}II", start, 16)
    name = start[20 : 20 + (tag >> 16)] if tag >> 16 else start[24 : 24 + length]
    return name.decode("latin-1")


def _for_scipy(stream: IO[bytes], fits: Sequence[bool], objects: Sequence[str | None]) -> IO[bytes]:
    """A copy without the objects, which scipy cannot list.

    Of what does not fit it keeps only the name and the shape, since scipy would unpack more.
    """
    stream.seek(0)
    content = [stream.read(128)]
    for is_small, name, (order, kind, size) in zip(fits, objects, _elements(stream), strict=True):
        data = stream.read(size)
        if not is_small:
            data = zlib.compress(zlib.decompressobj().decompress(data, 2**10))
        if name is None:
            content += [struct.pack(f"{order}II", kind, len(data)), data]
    return io.BytesIO(b"".join(content))


def _walk(value: Any, level: int = 0) -> dict[str, Stored]:
    """The arrays in a value, by what follows its name in theirs."""
    if hasattr(value, "toarray"):
        return {"": sparse_matrix(value.shape, value.dtype, lambda: value, from_matlab=True)}
    if type(value) is not np.ndarray or level > MOST_LEVELS:
        return {"": unreadable(_OBJECT)}
    if value.dtype.names:
        members = [
            {
                f".{name}{key}": array
                for name in value.dtype.names
                for key, array in _walk(element[name], level + 1).items()
            }
            for element in value.flat
        ]
        return gathered("", members, value.shape)
    if value.dtype.hasobject:
        return gathered("", [_walk(cell, level + 1) for cell in value.flat], value.shape)
    return {"": in_memory(value, from_matlab=True)}


def mat_arrays(stream: IO[bytes], most_bytes: int) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    is_version_4 = b"\0" in stream.read(4)  # which packs nothing
    fits = [
        kind != _COMPRESSED or _unpacks_within(stream, size, most_bytes)
        for _, kind, size in (() if is_version_4 else _elements(stream))
    ]
    objects = [_object_name(stream, *x) for x in (() if is_version_4 else _elements(stream))]
    if not all(fits) or any(name is not None for name in objects):
        stream = _for_scipy(stream, fits, objects)
        fits = [is_small for is_small, name in zip(fits, objects, strict=True) if name is None]
    stream.seek(0)
    variables = whosmat(stream)
    # scipy makes room for every cell before it reads any.
    wanted = [
        name
        for (name, shape, kind), is_small in zip(variables, fits or repeat(True), strict=False)
        if is_small and (kind not in ("cell", "struct") or 8 * math.prod(shape) <= most_bytes)
    ]
    stream.seek(0)
    values, found = loadmat(stream, variable_names=wanted) if wanted else {}, {}
    for name, shape, _ in variables:
        if name not in wanted:
            found[name] = too_large(most_bytes, shape)
        elif not name.startswith("__"):
            found |= {name + key: array for key, array in _walk(values[name]).items()}
    return found | {name: unreadable(_OBJECT) for name in objects if name}
