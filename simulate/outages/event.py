"""The user's protocol as an event on independent channels."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.levels.ladder import Terrain
from simulate.levels.margins import fade_margins
from simulate.link import Fading
from simulate.link.part import as_part

_MOST_CHANNELS, _POOL = 32, 20_000
# A margin is sought up to so many dB beyond the SNR, by halving that range so many times.
_BEYOND_DB, _HALVINGS = 36, 4


@dataclass(frozen=True)
class Path:
    """One of the protocol's channels."""

    name: str
    M: int
    N: int
    fading: Fading

    @property
    def is_pooled(self) -> bool:
        """Whether its law is known only by its draws."""
        return not (
            self.fading.gaussian(self.M, self.N) or self.fading.block_inputs(self.M, self.N)
        )

    @property
    def inputs(self) -> int:
        return 1 if self.is_pooled else self.fading.block_inputs(self.M, self.N) or self.M * self.N

    def of_white(self, rng: np.random.Generator) -> Callable[[Array], Array]:
        """A pooled law's one input picks among new draws, in the order of their energy."""
        if law := self.fading.gaussian(self.M, self.N):
            return lambda white: law.of_white(white.reshape(-1, self.N, self.M))
        if not self.is_pooled:
            return lambda white: self.fading.block_matrices(white, self.M, self.N)
        pool = np.asarray(self.fading.draw(rng, (_POOL, 1, self.N, self.M)), complex)[:, 0]
        pool = pool[np.argsort(np.square(np.abs(pool)).sum(axis=(1, 2)))]
        edges = -np.log1p(-np.arange(1, _POOL) / _POOL)
        return lambda white: pool[np.searchsorted(edges, np.abs(white[:, 0]) ** 2)]


def paths_of(channels: Any, fading: Any) -> tuple[Path, ...]:
    if not isinstance(channels, Mapping) or not 1 <= len(channels) <= _MOST_CHANNELS:
        raise InputError(
            f'channels maps 1 to {_MOST_CHANNELS} names to (M, N), as in {{"a": (2, 2)}}'
        )
    laws = fading if isinstance(fading, Mapping) else dict.fromkeys(channels, fading)
    for name in laws:
        checks.one_of("channel in fading", name, channels)
    paths = []
    for name, sizes in channels.items():
        if not str(name).isidentifier() or name in ("snr", "rate", "round"):
            raise InputError(f"a channel cannot be called {checks.shown(name)}")
        if len(sizes := checks.listed(sizes)) != 2:
            raise InputError(f"the channel {name} needs (M, N), its transmit and receive antennas")
        M, N = checks.antennas(*sizes)
        paths.append(Path(name, M, N, as_part(Fading, laws.get(name, "rayleigh"), M=M, N=N)))
        if paths[-1].fading.is_selective and not paths[-1].is_pooled:
            raise InputError(f"the channel {name} must be flat; sweep gives a delay line's outage")
    return tuple(paths)


@dataclass(frozen=True)
class Event:
    """The information of the first `rounds` is under the rate. `fresh` rounds have new channels."""

    information: Callable[..., Any]
    named: tuple[Path, ...]
    snr: float
    rate: float
    rounds: int
    fresh: bool

    @property
    def paths(self) -> tuple[Path, ...]:
        """All that are drawn, round by round."""
        return self.named * (self.rounds if self.fresh else 1)

    @cached_property
    def _takes_round(self) -> bool:
        try:
            return "round" in inspect.signature(self.information).parameters
        except (TypeError, ValueError):
            return False

    def _bits(self, channels: list[Array], scales: Array, l: int) -> Array:
        given = {x.name: H * scales for x, H in zip(self.named, channels, strict=False)}
        count = len(channels[0])
        try:
            with np.errstate(all="ignore"):
                bits = np.asarray(
                    self.information(
                        self.snr, self.rate, **given, **{"round": l} if self._takes_round else {}
                    )
                )
        except Exception as error:
            raise InputError(f"your information raised {type(error).__name__}: {error}") from error
        if bits.dtype.kind not in "iuf" or bits.size != count or bits.shape[:1] != (count,):
            raise InputError(
                f"your information gave {bits.dtype} of shape {bits.shape}, and must give {count} "
                "real numbers, one for each draw"
            )
        if np.isnan(bits).any():
            raise InputError(
                f"your information gave NaN for {np.isnan(bits).sum()} of {count} draws"
            )
        return bits.ravel()

    def margins(self, channels: list[Array], amplitudes: Array | float = 1) -> Array:
        """The information less the rate, for draws of `paths` that are scaled by these."""
        step, scales = len(self.named) * self.fresh, np.reshape(amplitudes, (-1, 1, 1))
        each = (self._bits(channels[l * step :], scales, l + 1) for l in range(self.rounds))
        return np.clip(sum(each) - self.rate, -1e9, 1e9)

    @property
    def has_pools(self) -> bool:
        return any(path.is_pooled for path in self.named)

    @property
    def inputs(self) -> int:
        return sum(path.inputs for path in self.paths)

    def of_white(self, rng: np.random.Generator) -> Callable[[Array], list[Array]]:
        laws = [path.of_white(rng) for path in self.paths]
        starts = np.cumsum([path.inputs for path in self.paths[:-1]], dtype=int)
        return lambda white: [law(x) for law, x in zip(laws, np.hsplit(white, starts), strict=True)]

    def _excess(self, channels: list[Array], fade_db: Array | float) -> Array:
        return self.margins(channels, np.exp(fade_db * (-math.log(10) / 20)))

    def fade_margins(self, channels: list[Array]) -> Array:
        """By about how many dB all channels could fade before outage. It is under 0 in outage."""
        span = 0, max(10 * math.log10(self.snr), 0) + _BEYOND_DB
        return fade_margins(partial(self._excess, channels), span, _HALVINGS, -self.rate)

    def terrain(self, rng: np.random.Generator) -> Terrain:
        of_white = self.of_white(rng)

        def near(fade: float, white: Array) -> Array:
            return np.where(self._excess(of_white(white), fade) < 0, -np.inf, np.inf)

        return Terrain(lambda white: self.fade_margins(of_white(white)), np.ones(self.inputs), near)
