"""`read_channels`: the user's own channels, with what is needed to read them rightly."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike, as_path
from dmtkit._support.specs import truth
from simulate.reading.axes import Roles, parse_axes
from simulate.reading.channels import Stack, array_of, open_channels
from simulate.reading.containers.stored import Stored


@contextmanager
def reporting_absence(given: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read the channels in {given}: {error.strerror}") from None


@dataclass(frozen=True)
class Channels:
    """A file or an array. It is read when a link, or `numpy.asarray`, asks for it."""

    given: Any
    variable: str | None = None
    axes: Roles | None = None
    normalise: bool = False
    M: int | None = None
    N: int | None = None
    is_band: bool = False  # whether its axis of blocks was named for subcarriers

    @property
    def is_file(self) -> bool:
        return isinstance(self.given, str | os.PathLike)

    @contextmanager
    def opened(self) -> Iterator[tuple[str, Stored]]:
        if not self.is_file:
            yield "the array of channels", array_of(self.given)
            return
        with (
            reporting_absence(self.given),
            open_channels(as_path(self.given), self.variable) as found,
        ):
            yield found

    @contextmanager
    def stack(self, M: int | None, N: int | None, blocks: int = 1) -> Iterator[Stack]:
        if self.M and (M, N) != (self.M, self.N):
            raise InputError(
                f"the channels were read for M = {self.M} and N = {self.N}, and the link has "
                f"{M} and {N}; give the link the same"
            )
        with self.opened() as (name, array):
            yield Stack(name, array, self.axes, N, M, blocks)

    @property
    def shape(self) -> tuple[int, int, int]:
        """n x N x M."""
        with self.stack(self.M, self.N) as stack:
            return stack.shape

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        with self.stack(self.M, self.N) as stack:
            values = np.concatenate(list(stack.chunks()))
        if self.normalise:
            values /= np.sqrt(np.mean(np.square(np.abs(values))))
        return values.astype(dtype or complex, copy=False)


def read_channels(
    path: PathLike | Any,
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    normalise: bool = False,
    M: int | None = None,
    N: int | None = None,
) -> Channels:
    """Your own channel matrices, to pass as `fading`. Nothing that is unclear is guessed.

    Args:
        path: A .npy, .npz, .mat, HDF5 or netCDF file, or an array.
        variable: Which array, such as "H", "data/H" or "s.H", where the file leaves a choice.
        axes: The meaning of each axis, such as "n,tx,rx". It is "rx", "tx", "ri" for the real and
            imaginary parts, or "n" for each axis that counts. By default the axes' names decide,
            or else the link's N and M, in that order, at either end. Along an axis "round", a
            message's rounds meet successive channels. Along an axis "block", the fading blocks of a
            round meet evenly spaced ones. An axis "subcarrier" is the band of a wideband link.
        normalise: Whether to scale all channels by one factor, to a mean power of 1.
        M: Transmit antennas. A link gives its own, so this and `N` are only for `numpy.asarray`.
        N: Receive antennas.

    Returns:
        The channels. `numpy.asarray` gives them as n x N x M.

    Example:
        >>> import numpy as np, simulate
        >>> np.savez("h.npz", H=np.full((100, 2, 3), 1e-6j), G=np.ones((100, 2, 2), complex))
        >>> channels = simulate.read_channels("h.npz", variable="H", axes="n,tx,rx", normalise=True)
        >>> channels.shape, np.asarray(channels)[0, 0, 0].round(9).item()
        ((100, 3, 2), 1j)
    """
    if callable(path):
        raise InputError(
            "a function has no variable or axes, and is used as it is; pass it as fading"
        )
    if (M is None) != (N is None):
        raise InputError("give both M and N, or neither")
    M, N = (None if x is None else checks.whole(y, x, 1, 10**6) for y, x in (("M", M), ("N", N)))
    roles, is_band = None if axes is None else parse_axes(axes), "subcarrier" in str(axes).lower()
    channels = Channels(path, variable, roles, truth("normalise", normalise), M, N, is_band)
    if variable is not None and not channels.is_file:
        raise InputError("variable picks an array in a file; leave it out for an array")
    with channels.opened() as (name, array):
        if array.trouble:
            raise InputError(f"{name} {array.trouble}")
        if channels.axes or M:
            Stack(name, array, channels.axes, channels.N, channels.M)
    return channels
