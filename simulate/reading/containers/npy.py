"""numpy's .npy and .npz files."""

import io
import math
import os
import shutil
import tempfile
import zipfile
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import IO, Any, Literal, cast

import numpy as np

from dmtkit._support.arrays import Array
from simulate.reading.containers.stored import (
    MOST_MEMBERS,
    OBJECTS,
    Index,
    Stored,
    numbers,
    sparse_matrix,
    too_large,
    unreadable,
)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    npy = np.lib.format
    is_first = npy.read_magic(stream) == (1, 0)
    return (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)


def npy_array(stream: IO[bytes]) -> Stored:
    stream.seek(0)
    shape, by_columns, kind = _header(stream)
    offset, order = stream.tell(), cast(Literal["C"], "F" if by_columns else "C")
    if kind.hasobject:
        return unreadable(OBJECTS, shape)
    if stream.seek(0, os.SEEK_END) < offset + kind.itemsize * math.prod(shape):
        raise EOFError

    def read(at: Index) -> Array:
        """Each read maps the file anew, so that no page of it stays with the process."""
        if isinstance(stream, io.BytesIO):
            return np.ndarray(shape, kind, stream.getvalue(), offset, order=order)[at].copy()
        return np.array(np.memmap(stream, kind, "r", offset, shape, order)[at])

    return numbers(shape, kind, read, place=None if by_columns else (offset, kind))


def _member(archive: zipfile.ZipFile, name: str, files: ExitStack) -> Stored:
    """It is unpacked into a temporary file when it is first read."""

    @cache
    def unpacked() -> Stored:
        copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with archive.open(name) as packed:
            shutil.copyfileobj(packed, copy)
        return npy_array(copy)

    with archive.open(name) as packed:
        shape, _, kind = _header(packed)
    described = numbers(shape, kind, lambda at: None)
    return (
        described if described.trouble else replace(described, read=lambda at: unpacked().read(at))
    )


def _scipys(stream: IO[bytes], archive: zipfile.ZipFile, most_bytes: int) -> Stored:
    """What `scipy.sparse.save_npz` writes. Its loader unpickles nothing."""
    from scipy import sparse

    if sum(member.file_size for member in archive.infolist()) > most_bytes:
        return too_large(most_bytes)
    stream.seek(0)
    matrix = sparse.load_npz(stream)
    return sparse_matrix(matrix.shape, matrix.dtype, lambda: matrix)


def npz_arrays(stream: IO[bytes], most_bytes: int, files: ExitStack) -> dict[str, Stored]:
    archive = files.enter_context(zipfile.ZipFile(stream))
    members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    if {"format.npy", "data.npy"} <= set(archive.namelist()):
        return {"": _scipys(stream, archive, most_bytes)}
    return {
        member.filename.removesuffix(".npy"): too_large(most_bytes)
        if member.file_size > most_bytes
        else _member(archive, member.filename, files)
        for member in members[:MOST_MEMBERS]
    }
