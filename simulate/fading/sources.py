"""The user's own channels: an array, a file or a function. A source knows what it holds."""

import hashlib
import math
import os
import tempfile
import warnings
import weakref
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import as_path
from simulate.fading.channels import Channels, reporting_absence
from simulate.fading.warnings import ChannelWarning
from simulate.reading.channels import Stack

# A function is known by its first draws, and told from one that seldom differs by many more.
_TRIAL_DRAWS = 4096
_LONG_TRIAL_ENTRIES = 2**22
_POWER_TOLERANCE_DB = 0.2


class Source:
    """`count` is 0 for a function, which never runs out."""

    name: str
    count: int
    digest: str
    long_digest = ""
    rounds = 0  # the length of its sequences, if it has any
    layout = ""  # its shape, and the order of its axes
    scale = 1.0  # that the channels are multiplied by

    def draw(self, rng: np.random.Generator, count: int, length: int = 1) -> Array:
        """count x length x N x M. Those in a row follow each other in one of its sequences."""
        if not self.rounds:
            return self._take(rng.integers(self.count, size=count))[:, None]
        firsts = self.rounds * rng.integers(self.count // self.rounds, size=(count, 1))
        places = firsts + rng.integers(self.rounds - length + 1, size=(count, 1)) + range(length)
        channels = self._take(places.ravel())
        return channels.reshape(count, length, *channels.shape[1:])

    def _take(self, places: Array) -> Array:
        raise NotImplementedError

    def _survey(self, chunks: Iterator[Array]) -> None:
        """Take the hash and the mean power, and refuse what is not finite."""
        digest, count, total, squares = hashlib.blake2b(digest_size=6), 0, 0.0, 0.0
        for chunk in chunks:
            parts = chunk.view(float).reshape(len(chunk), -1) + 0.0
            powers = np.einsum("ij,ij->i", parts, parts) / chunk[0].size
            if not (powers < 1e30).all():
                k = int(np.argmin(powers < 1e30))
                row, column = np.unravel_index(np.argmin(np.abs(chunk[k]) < 1e15), chunk[k].shape)
                size = " x ".join(map(str, chunk.shape[1:]))
                raise InputError(
                    f"{self.name}: channel {count + k + 1} of {self.count or len(chunk)} ({size}) "
                    f"holds {chunk[k, row, column]} in row {row + 1}, column {column + 1}; entries "
                    "must be finite and below 1e15"
                )
            digest.update(parts)
            count, total, squares = (
                count + len(chunk),
                total + powers.sum(),
                squares + powers @ powers,
            )
        if not total:
            raise InputError(f"{self.name}: all {count} channels are zero")
        self.digest, self._power = digest.hexdigest(), total / count
        # A few strong channels spread more than any Gaussian law of power 1 does, and that is no
        # excuse for their mean.
        self._power_error = math.sqrt(min(max(squares / count - self._power**2, 0), 1) / count)

    def _normalise(self, chunks: Iterator[Array]) -> None:
        """After a survey. The hash is then that of the scaled channels."""
        self.scale = 1 / math.sqrt(self._power)
        self._survey(self.scale * chunk for chunk in chunks)

    def describe(self) -> str:
        """What a run says that it has taken."""
        power = f"mean power {self._power / self.scale**2:.4g}"
        words = [self.name, self.layout, power, "scaled to 1" if self.scale != 1 else ""]
        return "channels: " + ", ".join(filter(None, words))

    def warn_of_power(self) -> None:
        decibels = 10 * math.log10(self._power)
        if abs(decibels) > _POWER_TOLERANCE_DB and abs(self._power - 1) > 4 * self._power_error:
            warnings.warn(
                f"the entries of {self.name} have mean power {self._power:.4g}, not 1, so the true "
                f"SNR is {abs(decibels):.2f} dB {'above' if decibels > 0 else 'below'} the stated "
                f"one; to mend that, divide them by {math.sqrt(self._power):.4g}"
                + (", or pass --normalise (normalise=True)" if self.count else ""),
                ChannelWarning,
                stacklevel=2,
            )


class InMemory(Source):
    def __init__(self, stack: Stack, normalise: bool) -> None:
        self.name, self.layout, self.count = stack.name, stack.description, stack.shape[0]
        self._channels, self.rounds = np.concatenate(list(stack.chunks())), stack.rounds
        self._survey(iter([self._channels]))
        if normalise:
            self._normalise(iter([self._channels]))

    def _take(self, places: Array) -> Array:
        return self.scale * self._channels[places]


class OnDisk(Source):
    """Reads single matrices from the file or, if they do not lie whole in it, from a copy."""

    def __init__(self, path: Path, stack: Stack, normalise: bool) -> None:
        self.name, self.layout, self.rounds = stack.name, stack.description, stack.rounds
        self.count, *self._shape = stack.shape
        self._offset, self._type = stack.place or (0, np.dtype(complex))
        # The file stays open for as long as the source is in use.
        self._file: IO[bytes] = path.open("rb") if stack.place else tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._survey(stack.chunks() if stack.place else map(self._copied, stack.chunks()))
        if normalise:
            self._normalise(stack.chunks())
        self._file.flush()
        self._stamp = _stamp(os.fstat(self._file.fileno()))

    def _copied(self, chunk: Array) -> Array:
        self._file.write(chunk.data)
        return chunk

    def _take(self, places: Array) -> Array:
        handle, size = self._file.fileno(), math.prod(self._shape) * self._type.itemsize
        places = self._offset + size * places
        content = b"".join([os.pread(handle, size, place) for place in places.tolist()])
        if _stamp(os.fstat(handle)) != self._stamp:
            raise RuntimeError(f"{self.name} has changed during the run")
        channels = np.frombuffer(content, self._type).reshape(len(places), *self._shape)
        return self.scale * channels.astype(complex)


class Computed(Source):
    """A function is known by what it draws from one fixed seed."""

    def __init__(self, function: Callable[..., Any], M: int, N: int) -> None:
        self.name = f"the function {getattr(function, '__name__', 'for the channels')}"
        self.count, self._function, self._shape = 0, function, (N, M)
        first, again = (self._called(np.random.default_rng(0), _TRIAL_DRAWS) for _ in range(2))
        if not np.array_equal(first, again):
            raise InputError(
                f"{self.name} drew other channels from the same seed; take all randomness from "
                "the Generator that it is given"
            )
        first_digest, rng = self.digest, np.random.default_rng(1)
        batches = max(_LONG_TRIAL_ENTRIES // first.size, 1)
        self._survey(self._called(rng, _TRIAL_DRAWS) for _ in range(batches))
        self.digest, self.long_digest = first_digest, self.digest

    def draw(self, rng: np.random.Generator, count: int, length: int = 1) -> Array:
        return self._called(rng, count).reshape(count, -1, *self._shape)[:, :length]

    def _called(self, rng: np.random.Generator, count: int) -> Array:
        channel = np.asarray(self._function(rng, count))
        if not hasattr(self, "digest") and channel.ndim == 4:
            self.rounds = channel.shape[1]
        if (
            channel.shape != (count, *[self.rounds] * bool(self.rounds), *self._shape)
            or channel.dtype.kind not in "iufc"
        ):
            raise InputError(
                f"{self.name} gave {channel.dtype} of shape {channel.shape}; the link needs "
                f"complex numbers of shape count x N x M = {(count, *self._shape)}, or "
                "sequences of count x rounds x N x M"
            )
        channel = np.array(channel, complex, order="C").reshape(-1, *self._shape)
        if not hasattr(self, "digest") or not np.isfinite(channel).all():
            self._survey(iter([channel]))
        return channel


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4)
def _on_disk(channels: Channels, stamp: tuple[int, ...], M: int, N: int) -> OnDisk:
    with channels.stack(M, N) as stack:
        return OnDisk(as_path(channels.given), stack, channels.normalise)


def source_of(given: Any, M: int, N: int) -> Source:
    if callable(given):
        return Computed(given, M, N)
    channels = given if isinstance(given, Channels) else Channels(given)
    if not channels.is_file:
        with channels.stack(M, N) as stack:
            return InMemory(stack, channels.normalise)
    with reporting_absence(channels.given):
        path = as_path(channels.given).absolute()
        return _on_disk(replace(channels, given=path), _stamp(path.stat()), M, N)
