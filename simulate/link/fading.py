"""What a fading law must say."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from simulate.link.options import LinkOptions
from simulate.link.part import Part

if TYPE_CHECKING:
    from numpy.random import Generator

    from dmtkit._support.arrays import Array
    from dmtkit.fading import GaussianLaw


@dataclass(frozen=True, kw_only=True)
class Fading(Part):
    """The law of the channel matrix. Subclass it, write `draw`, and `register` the class.

    Where the blocks of a frame depend on each other, write `white_inputs` and `frame_matrices`.
    The sampler "levels" needs those, or `own_fading`: with `draw` alone, all frames are plain.
    Override `outage` and `exponent` where you know them.

    Example:
        >>> import numpy as np, simulate
        >>> @simulate.register
        ... class Steady(simulate.Fading):
        ...     name = "steady"
        ...     def draw(self, rng, shape):
        ...         return np.exp(2j * np.pi * rng.random(shape))
        >>> link = dict(M=1, N=1, T=1, rate=2, fading="steady")
        >>> simulate.sweep(snr_db=30, decoders="coherent", max_frames=100, **link).fer.item()
        0.0
    """

    what: ClassVar[str] = "fading"
    kinds: ClassVar[dict[str, Any]] = {}

    def draw(self, rng: "Generator", shape: tuple[int, int, int, int]) -> "Array":
        """Complex channels of shape (frames, blocks, N, M), independent between frames and blocks.

        All randomness must come from `rng`. The SNR is as stated if entries have mean power 1.
        """
        raise NotImplementedError(f"the fading law {self.name} needs a method draw(rng, shape)")

    def white_inputs(self, link: LinkOptions) -> int:
        """How many `frame_matrices` takes for a frame. With 0, `draw` gives each block apart."""
        return 0

    def frame_matrices(self, white: "Array", link: LinkOptions, blocks: int) -> "Array":
        """All of a frame's channels together, as frames x blocks x N x M, in the order sent.

        `white` is frames x inputs, of independent complex Gaussian numbers of variance 1.
        """
        raise NotImplementedError(f"the fading law {self.name} needs a method frame_matrices")

    def block_inputs(self, M: int, N: int) -> int:
        """How many white inputs `block_matrices` takes, where the blocks are independent."""
        return 0

    def block_matrices(self, white: "Array", M: int, N: int) -> "Array":
        """From n x inputs to n x N x M."""
        raise NotImplementedError(f"the fading law {self.name} needs a method block_matrices")

    @property
    def band(self) -> int:
        """How many subcarriers each of its draws has, if it has that axis."""
        return 0

    @property
    def is_selective(self) -> bool:
        """Whether it differs between subcarriers."""
        return self.band > 0

    @property
    def taps(self) -> list[tuple[float, float]]:
        """The delays and the powers of a Gaussian law's scattering."""
        return [(0, 1)]

    def check(self, link: LinkOptions) -> None:
        """Raise `InputError` for options that do not suit the link."""

    def gaussian(self, M: int, N: int) -> "GaussianLaw | None":
        """The mean and the correlations of a built-in law."""
        return None

    def outage(self, link: LinkOptions, snr_db: float, rounds: int) -> float:
        """The exact probability of outage after these rounds, or NaN if it is not known."""
        return math.nan

    def exponent(self, link: LinkOptions, rounds: int) -> float:
        """The slope that this outage tends to, or NaN if it is not known."""
        return math.nan
