"""The user's protocol as an event on independent channels."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.fading import GaussianLaw
from simulate.link import Fading
from simulate.link.part import as_part

_MOST_CHANNELS = 32


@dataclass(frozen=True)
class Path:
    """One of the protocol's channels."""

    name: str
    M: int
    N: int
    fading: Fading

    @property
    def law(self) -> GaussianLaw | None:
        """None unless it is Gaussian, and fades."""
        law = self.fading.gaussian(self.M, self.N)
        return law if law and law.fades else None

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.fading.draw(rng, (count, 1, self.N, self.M)), complex)[:, 0]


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

    def _takes_round(self) -> bool:
        try:
            return "round" in inspect.signature(self.information).parameters
        except (TypeError, ValueError):
            return False

    def _bits(self, channels: list[Array], l: int) -> Array:
        given: dict[str, Any] = {
            x.name: H.copy() for x, H in zip(self.named, channels, strict=False)
        }
        count = len(channels[0])
        try:
            with np.errstate(all="ignore"):
                bits = np.asarray(
                    self.information(
                        self.snr, self.rate, **given, **{"round": l} if self._takes_round() else {}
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

    def margins(self, channels: list[Array]) -> Array:
        """The information less the rate, for draws of `paths`."""
        step = len(self.named) * self.fresh
        each = (self._bits(channels[l * step :], l + 1) for l in range(self.rounds))
        return np.sum(list(each), axis=0) - self.rate
