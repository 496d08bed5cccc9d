"""Many channel matrices in one array or file: .npy, .npz, .mat or netCDF.

They are read a slice at a time where the format allows it. The content tells the format.
"""

import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError

_RECEIVE = re.compile(r"n|n_?r|.*rx.*|rec.*", re.I)
_TRANSMIT = re.compile(r"m|n_?t|.*tx.*|trans.*", re.I)
_REAL = re.compile(r"(?:^|(?<=_))(?:re(?:al)?|r)(?=_|$)|(?<=.)(?:real|re|r)$", re.I)


class Stack(NamedTuple):
    shape: tuple[int, int, int]  # n x N x M
    read: Callable[[slice], Array]
    place: tuple[int, np.dtype[Any]] | None = None  # where they lie whole in the file, and as what


class _Stored(NamedTuple):
    """An array in a file. Indexing `values` reads a part of it."""

    values: Any
    shape: tuple[int, ...]
    dims: Sequence[str] = ()


def _sizes(shape: Sequence[int]) -> str:
    return " x ".join(map(str, shape)) or "one number"


def _axes(stored: _Stored, name: str, M: int, N: int) -> tuple[int, bool]:
    """The axis that counts the matrices, and whether they are M x N."""
    shape, wanted = stored.shape, [size for size in (N, M) if size > 1]
    ends = [
        [k for k, dim in enumerate(stored.dims) if pattern.fullmatch(str(dim))]
        for pattern in (_RECEIVE, _TRANSMIT)
    ]
    ends[0] = ends[0][-1:] if len(ends[0]) > 1 and stored.dims[ends[0][0]] == "n" else ends[0]
    if len(shape) == 3 and len(ends[0]) == len(ends[1]) == 1 and ends[0] != ends[1]:
        (receive,), (transmit,) = ends
        if (shape[receive], shape[transmit]) == (N, M):
            return 3 - receive - transmit, transmit < receive
    elif len(shape) == 3 and shape[1:] == (N, M) == shape[:2] and N > 1:
        raise InputError(
            f"{name} is {_sizes(shape)}, so either end may count the matrices; give more or fewer "
            f"than {N} channels"
        )
    elif shape:
        for axis in (0, len(shape) - 1):
            rest = [size for k, size in enumerate(shape) if k != axis]
            fits = rest == [N, M] or (len(shape) < 3 and [n for n in rest if n > 1] == wanted)
            if fits and shape[axis]:
                return axis, False
    swapped = M != N and (M, N) in (shape[1:], shape[:2])
    remedy = "swap its antenna axes, or M and N" if swapped else "set M and N, or reshape it"
    raise InputError(
        f"{name} is {_sizes(shape)}, but the link needs n x N x M = n x {N} x {M} (or N x M x n), "
        f"with n at least 1; {remedy}"
    )


def _as_complex(values: Any, name: str) -> Array:
    if np.ma.is_masked(values):
        raise InputError(f"{name} has missing values; remove those channels")
    values = np.asarray(values)
    if len(fields := list(values.dtype.names or ())) == 2:
        return values[fields[0]] + 1j * values[fields[1]]
    if values.dtype.kind not in "iufc":
        raise InputError(f"{name} holds values of type {values.dtype}, not complex numbers")
    return values


def _stack(stored: _Stored, name: str, M: int, N: int) -> Stack:
    axis, transposed = _axes(stored, name, M, N)

    def read(part: slice) -> Array:
        index = tuple(part if k == axis else slice(None) for k in range(len(stored.shape)))
        values = np.moveaxis(_as_complex(stored.values[index], name), axis, 0)
        return values.swapaxes(1, 2) if transposed else values.reshape(-1, N, M)

    return Stack((stored.shape[axis], N, M), read)


def stack_of(given: Any, name: str, M: int, N: int) -> Stack:
    try:
        values = given if np.ma.isMaskedArray(given) else np.asarray(given)
    except ValueError:
        raise InputError(f"{name} must hold matrices of one size, N x M = {N} x {M}") from None
    values = values[None] if values.shape == (N, M) else values
    return _stack(_Stored(values, values.shape, getattr(given, "dims", ())), name, M, N)


class _Mapped:
    """A .npy file. Each read maps it anew, so that no page of it stays with the process."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self._stream, npy = stream, np.lib.format
        stream.seek(0)
        read = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else None
        self.shape, self.by_columns, self.type = (read or npy.read_array_header_2_0)(stream)
        self.offset = stream.tell()
        if self.type.hasobject:
            raise InputError(f"{name} holds Python objects; save a plain array of numbers")

    def __getitem__(self, index: Any) -> Array:
        order: Any = "F" if self.by_columns else "C"
        return np.array(
            np.memmap(self._stream, self.type, "r", self.offset, self.shape, order)[index]
        )


class _Parts(NamedTuple):
    """Real and imaginary parts, in two arrays or along an axis of one."""

    real: Any
    imaginary: Any
    axis: int | None = None

    def __getitem__(self, index: Any) -> Any:
        if self.axis is None:
            return self.real[index] + 1j * self.imaginary[index]
        real, imaginary = ((*index[: self.axis], k, *index[self.axis :]) for k in (0, 1))
        return self.real[real] + 1j * self.real[imaginary]


class _Reversed(NamedTuple):
    """MATLAB's HDF5 files list the axes backwards."""

    values: Any

    def __getitem__(self, index: Any) -> Any:
        return self.values[index[::-1]].T


def _is_parts(dim: str) -> bool:
    return bool(re.fullmatch(r"_?(pfnc_)?complex|ri|re_?im|real_?imag|parts?|iq", str(dim), re.I))


def _with_parts_joined(found: Mapping[str, _Stored]) -> dict[str, _Stored]:
    arrays = dict(found)
    lower = {key.lower(): key for key in found}
    for key, (values, shape, dims) in found.items():
        if axes := [k for k, dim in enumerate(dims) if _is_parts(dim) and shape[k] == 2]:
            rest = [k for k in range(len(shape)) if k != axes[0]]
            parts = _Parts(values, None, axes[0])
            arrays[key] = _Stored(parts, tuple(shape[k] for k in rest), [dims[k] for k in rest])
        twins = (_REAL.sub(word, key, 1).lower() for word in ("imag", "im", "i", "imaginary"))
        twin = next((lower[x] for x in twins if x in lower and lower[x] != key), None)
        if twin in arrays and found[twin].shape == shape:
            arrays[key] = _Stored(_Parts(values, arrays.pop(twin).values), shape, dims)
    return arrays


def _only_stack(found: Mapping[str, _Stored], name: str, M: int, N: int) -> Stack:
    arrays = _with_parts_joined(found)
    most = max((len(own.shape) for own in arrays.values()), default=0)
    arrays = {
        key: own
        for key, own in arrays.items()
        if len(own.shape) >= min(most, 3) and (max(own.shape, default=1) > 1 or len(arrays) == 1)
    }
    if len(arrays) != 1:
        listed = ", ".join(f"{key} ({_sizes(own.shape)})" for key, own in arrays.items())
        raise InputError(
            f"{name} must hold one array of channels, and holds {listed[:200] or 'none'}; save "
            "that array alone, or pass it in Python"
        )
    ((key, stored),) = arrays.items()
    return _stack(stored, f"{key} in {name}", M, N)


def _npy(stream: IO[bytes], name: str, M: int, N: int) -> Stack:
    mapped = _Mapped(stream, name)
    if mapped.shape == (N, M):
        return stack_of(mapped[...], name, M, N)
    stack = _stack(_Stored(mapped, mapped.shape), name, M, N)
    whole = mapped.shape == stack.shape and not mapped.by_columns and not mapped.type.names
    return stack._replace(place=(mapped.offset, mapped.type)) if whole else stack


def _npz(stream: IO[bytes], name: str, files: ExitStack) -> dict[str, _Stored]:
    arrays = {}
    with zipfile.ZipFile(stream) as archive:
        for member in [member for member in archive.namelist() if member.endswith(".npy")]:
            copy = files.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            with archive.open(member) as packed:
                shutil.copyfileobj(packed, copy)
            try:
                mapped = _Mapped(copy, name)
            except InputError:  # notes that were saved beside the channels
                continue
            arrays[member.removesuffix(".npy")] = _Stored(mapped, mapped.shape)
    return arrays


def _mat(stream: IO[bytes]) -> dict[str, _Stored]:
    from scipy.io import loadmat

    stream.seek(0)
    return {
        key: _Stored(values, values.shape)
        for key, values in loadmat(stream).items()
        if isinstance(values, np.ndarray) and values.dtype.kind in "iufc"
    }


def _check_classic(path: Path, start: bytes) -> None:
    """The netCDF library reads what a classic file has lost as zeros, where scipy fails."""
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        from scipy.io import netcdf_file

        with warnings.catch_warnings(action="ignore"):
            netcdf_file(path).close()


def _netcdf(path: Path, from_matlab: bool, files: ExitStack) -> dict[str, _Stored]:
    import netCDF4

    variables = files.enter_context(netCDF4.Dataset(path)).variables
    return {
        key: _Stored(_Reversed(own), own.shape[::-1])
        if from_matlab
        else _Stored(own, own.shape, own.dimensions)
        for key, own in variables.items()
        if own.dimensions != (key,)
    }


@contextmanager
def open_channels(path: Path, M: int, N: int) -> Iterator[Stack]:
    name = path.name
    with ExitStack() as files:
        stream = files.enter_context(path.open("rb"))
        start = stream.read(128)
        try:
            if start.startswith(b"\x93NUMPY"):
                yield _npy(stream, name, M, N)
            elif start.startswith(b"PK"):
                yield _only_stack(_npz(stream, name, files), name, M, N)
            elif start.startswith((b"\x89HDF", b"CDF", b"MATLAB 7.3")):
                _check_classic(path, start)
                yield _only_stack(_netcdf(path, start[:1] == b"M", files), name, M, N)
            elif start[126:] in (b"IM", b"MI"):
                yield _only_stack(_mat(stream), name, M, N)
            else:
                raise InputError(f"{name} is not a .npy, .npz, .mat or netCDF file; save it as one")
        except (InputError, MemoryError):
            raise
        except Exception as error:  # a damaged file fails in many ways
            if isinstance(error, OSError) and (error.errno or 0) > 0:
                raise
            raise InputError(f"{name} is damaged or cut short; save it again") from None
