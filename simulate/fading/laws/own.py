"""The user's own fading law, as a function of white Gaussian inputs."""

import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.fading.laws.blocks import BlockLaw
from simulate.fading.warnings import ChannelWarning
from simulate.link import Fading
from simulate.link.exponents import outage_exponent
from simulate.link.options import LinkOptions
from simulate.link.part import NO_OPTION

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array

_MOST_INPUTS, _TRIAL_ENTRIES = 4096, 2**17


def _matrices(function: Callable[..., Any], name: str, white: "Array") -> "Array":
    import numpy as np

    try:
        channel = np.asarray(function(white.copy()))
    except Exception as error:
        raise InputError(f"the fading {name} raised {type(error).__name__}: {error}") from error
    if channel.dtype.kind not in "iufc" or channel.ndim not in (3, 4) or len(channel) != len(white):
        raise InputError(
            f"the fading {name} gave {channel.dtype} of shape {channel.shape} for inputs of shape "
            f"{white.shape}, and must give {len(white)} x N x M numbers, or "
            f"{len(white)} x subcarriers x N x M"
        )
    if not np.isfinite(channel).all():
        raise InputError(f"the fading {name} gave entries that are not finite")
    return channel.astype(complex, copy=False)


@dataclass(frozen=True, kw_only=True)
class OwnFading(BlockLaw):
    """A result file knows it by `id`, a hash of its answers to fixed inputs."""

    name = "own_fading"
    inputs: int = 1
    subcarriers: int | None = None
    id: str = ""
    diversity: float | None = field(default=None, metadata=NO_OPTION)
    shape: tuple[int, ...] = field(default=(), metadata=NO_OPTION)
    label: str = field(default="", compare=False, metadata=NO_OPTION)
    function: Callable[..., Any] = field(default=print, compare=False, metadata=NO_OPTION)

    @property
    def band(self) -> int:
        return self.subcarriers or 0

    def block_inputs(self, M: int, N: int) -> int:
        if self.shape != (N, M):
            raise InputError(
                f"the fading {self.label} gives {self.shape[0]} x {self.shape[1]} matrices, and "
                f"the link needs N x M = {N} x {M}; give N={self.shape[0]} and M={self.shape[1]}"
            )
        return self.inputs

    def block_matrices(self, white: "Array", M: int, N: int) -> "Array":
        return _matrices(self.function, self.label, white)

    def check(self, link: LinkOptions) -> None:
        self.block_inputs(link.M, link.N)

    def exponent(self, link: Any, rounds: int) -> float:
        if self.diversity is None or link.r:
            return math.nan
        return self.diversity * outage_exponent(link, rounds, M=1, N=1)


def own_fading(
    function: Callable[..., Any], *, inputs: int, diversity: float | None = None
) -> Fading:
    """Your own law of the channel, on which errors are measured at any depth.

    Args:
        function: From n x inputs independent complex Gaussian numbers of variance 1, to n x N x M
            channels, or n x subcarriers x N x M. It must have no other randomness, and should
            change little with its inputs. Each fading block gets inputs of its own.
        inputs: How many a channel takes, up to 4096.
        diversity: The slope of one channel's outage at a fixed rate, if you know it, for `compare`.

    Returns:
        A value for the keyword `fading` of `sweep` and of `outage`.

    Example:
        >>> import numpy as np, simulate
        >>> def best_of_two(z):
        ...     return abs(z).max(axis=1).reshape(-1, 1, 1) / 1.5**0.5
        >>> fading = simulate.own_fading(best_of_two, inputs=2, diversity=2)
        >>> link = dict(code="vblast", M=1, N=1, fading=fading)
        >>> results = simulate.sweep(**link, snr_db=60, precision=0.1)
        >>> bool(3e-12 < results.ber.item() < 4e-12), results.sampler.item()
        (True, 'levels')
    """
    import numpy as np

    from dmtkit.fading import standard_channels

    if not callable(function):
        raise InputError(
            f"own_fading takes a function of white inputs, not {checks.shown(function)}"
        )
    inputs = checks.whole("inputs", inputs, 1, _MOST_INPUTS)
    diversity = None if diversity is None else checks.number("diversity", diversity, 0, 1e6)
    name = getattr(function, "__name__", "function").replace("<lambda>", "own")
    size = max(inputs, _matrices(function, name, np.ones((2, inputs), complex))[0].size)
    white = standard_channels(np.random.default_rng(0), (max(_TRIAL_ENTRIES // size, 256), inputs))
    channel, again = _matrices(function, name, white), _matrices(function, name, white[:-9:-1])
    if again.shape[1:] != channel.shape[1:] or not np.allclose(again, channel[:-9:-1], 1e-5, 1e-9):
        raise InputError(
            f"the fading {name} gave other channels for the same inputs; take all randomness from "
            "those, and treat each row apart"
        )
    powers = np.square(np.abs(channel)).reshape(len(channel), -1).mean(axis=1)
    if not (power := float(powers.mean())):
        raise InputError(f"the fading {name} gives channels that are all zero")
    if abs(power - 1) > max(0.05, 4 * powers.std() / len(powers) ** 0.5):
        warnings.warn(
            f"the entries of {name} have mean power {power:.3g}, not 1; if that is a real gain, "
            f"such as a beamformer's, leave it, and otherwise divide them by {power**0.5:.3g}",
            ChannelWarning,
            stacklevel=2,
        )
    # A few sums, to few digits, since the last ones may differ between machines.
    probes = standard_channels(np.random.default_rng(1), (4, channel.size)).real
    text = " ".join(f"{x:.4e}" for x in probes @ (channel.real + 2 * channel.imag).ravel())
    return OwnFading(
        inputs=inputs,
        id=hashlib.blake2b(text.encode(), digest_size=6).hexdigest(),
        diversity=diversity,
        subcarriers=channel.shape[1] if channel.ndim == 4 else None,
        shape=channel.shape[-2:],
        label=name,
        function=function,
    )
