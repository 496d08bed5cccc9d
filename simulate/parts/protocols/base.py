"""What a protocol must say."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from simulate.parts.base import Part

if TYPE_CHECKING:
    from simulate.parts.link import Link


@dataclass(frozen=True, kw_only=True)
class Protocol(Part):
    """How the rounds meet the channel. Subclass it, write `blocks`, and `register` the class.

    Round l carries the l-th part of the codeword or, with `repeats = True`, all of it. A protocol
    of your own has no exact outage or exponent, and gives a lattice code plain sampling.

    Example:
        >>> import simulate
        >>> @simulate.register
        ... class Pairs(simulate.Protocol):
        ...     name = "pairs"
        ...     def blocks(self, link):
        ...         return [l // 2 for l in range(link.L)]
        >>> link = dict(M=1, N=1, T=1, L=4, rate=2, combining="pairs")
        >>> simulate.sweep(snr_db=5, decoders="dfe", max_frames=100, **link).sizes["round"]
        4
    """

    what: ClassVar[str] = "combining"
    kinds: ClassVar[dict[str, Any]] = {}
    repeats: ClassVar[bool] = False

    def blocks(self, link: "Link") -> Sequence[int]:
        """For each round, the channel matrix that it sees, counted from 0."""
        raise NotImplementedError(f"the protocol {self.name} needs a method blocks(link)")
