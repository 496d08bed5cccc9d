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
    blocks = 0  # the channels that lie side by side in a round, if it has such
    layout = ""  # its shape, and the order of its axes
    scale = 1.0  # that the channels are multiplied by

    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        length: int = 1,
        width: int = 1,
        *,
        adjacent: bool = False,
    ) -> Array:
        """count x length x width x N x M, each from one of its realisations.

        They follow each other along its rounds, and are evenly spaced along its blocks.
        """
        rounds, blocks = self.rounds or 1, self.blocks or 1
        firsts = rounds * rng.integers(self.count // (rounds * blocks), size=(count, 1))
        if self.rounds:
            firsts = firsts + rng.integers(rounds - length + 1, size=(count, 1)) + range(length)
        places = blocks * firsts[:, :, None] + self._spaced(rng, count, width, adjacent)[:, None]
        channels = self._take(places.ravel())
        return channels.reshape(*places.shape, *channels.shape[1:])

    def _spaced(self, rng: np.random.Generator, count: int, width: int, adjacent: bool) -> Array:
        """count x width places along its blocks: a comb, or a band, with a random start."""
        if not self.blocks:
            return np.zeros((count, 1), int)
        if adjacent:
            return rng.integers(self.blocks - width + 1, size=(count, 1)) + np.arange(width)
        return (
            rng.integers(self.blocks, size=(count, 1)) + self.blocks * np.arange(width)
        ) // width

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
            count = count + len(chunk)
            total = total + powers.sum()
            squares = squares + powers @ powers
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
                "one; if that is a real gain, such as a beamformer's, leave it, and if it is only "
                f"their scale, divide them by {math.sqrt(self._power):.4g}"
                + (", or pass --normalise (normalise=True)" if self.count else ""),
                ChannelWarning,
                stacklevel=2,
            )

    def warn_of_flatness(self) -> None:
        if self.count and not self.blocks:
            warnings.warn(
                f"all subcarriers meet one channel of {self.name}; if it has an axis of them, "
                "name that, as in --axes n,subcarrier,rx,tx",
                ChannelWarning,
                stacklevel=2,
            )

    def warn_of_blocks(self, blocks: int) -> None:
        """A function that gives single matrices has nothing that could belong together."""
        if blocks == 1 or self.blocks or not (self.count or self.rounds):
            return
        remedy = "name their axis block, as in --axes n,block,rx,tx"
        if not self.count:
            remedy = "give count x rounds x blocks x N x M"
        warnings.warn(
            f"each of a round's {blocks} blocks is drawn apart from {self.name}; if they belong "
            f"together, as subcarriers do, that adds diversity which they lack, so {remedy}",
            ChannelWarning,
            stacklevel=2,
        )


class InMemory(Source):
    def __init__(self, stack: Stack, normalise: bool) -> None:
        self.name, self.layout, self.count = stack.name, stack.description, stack.shape[0]
        self._channels, self.rounds = np.concatenate(list(stack.chunks())), stack.rounds
        self.blocks = stack.blocks
        self._survey(iter([self._channels]))
        if normalise:
            self._normalise(iter([self._channels]))

    def _take(self, places: Array) -> Array:
        return self.scale * self._channels[places]


class OnDisk(Source):
    """Reads single matrices from the file or, if they do not lie whole in it, from a copy."""

    def __init__(self, path: Path, stack: Stack, normalise: bool) -> None:
        self.name, self.layout, self.rounds = stack.name, stack.description, stack.rounds
        (self.count, *self._shape), self.blocks = stack.shape, stack.blocks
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

    def __init__(self, function: Callable[..., Any], M: int, N: int, has_blocks: bool) -> None:
        """`has_blocks` says that a lone axis after its first is of blocks, and not of rounds."""
        self._has_blocks = has_blocks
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

    def draw(
        self,
        rng: np.random.Generator,
        count: int,
        length: int = 1,
        width: int = 1,
        *,
        adjacent: bool = False,
    ) -> Array:
        channel = self._called(rng, count).reshape(count, -1, self.blocks or 1, *self._shape)
        places = self._spaced(rng, count, width, adjacent)[:, None, :, None, None]
        return np.take_along_axis(channel[:, :length], places, axis=2)

    def _called(self, rng: np.random.Generator, count: int) -> Array:
        channel = np.asarray(self._function(rng, count))
        if not hasattr(self, "digest") and channel.ndim in (4, 5):
            axes = channel.shape[1:-2]
            if len(axes) == 1:
                axes = (0, *axes) if self._has_blocks else (*axes, 0)
            self.rounds, self.blocks = axes
        if (
            channel.shape != (count, *filter(None, (self.rounds, self.blocks)), *self._shape)
            or channel.dtype.kind not in "iufc"
        ):
            raise InputError(
                f"{self.name} gave {channel.dtype} of shape {channel.shape}; the link needs "
                f"complex numbers of shape count x N x M = {(count, *self._shape)}, or "
                "sequences of count x rounds x N x M, or count x rounds x blocks x N x M"
            )
        channel = np.array(channel, complex, order="C").reshape(-1, *self._shape)
        if not hasattr(self, "digest") or not np.isfinite(channel).all():
            self._survey(iter([channel]))
        return channel


def _stamp(status: os.stat_result) -> tuple[int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns


@lru_cache(maxsize=4)
def _on_disk(channels: Channels, stamp: tuple[int, ...], M: int, N: int, blocks: int) -> OnDisk:
    with channels.stack(M, N, blocks) as stack:
        return OnDisk(as_path(channels.given), stack, channels.normalise)


def source_of(given: Any, M: int, N: int, L: int = 1, blocks: int = 1) -> Source:
    if callable(given):
        return Computed(given, M, N, has_blocks=L == 1 and blocks > 1)
    channels = given if isinstance(given, Channels) else Channels(given)
    if not channels.is_file:
        with channels.stack(M, N, blocks) as stack:
            return InMemory(stack, channels.normalise)
    with reporting_absence(channels.given):
        path = as_path(channels.given).absolute()
        return _on_disk(replace(channels, given=path), _stamp(path.stat()), M, N, blocks)
