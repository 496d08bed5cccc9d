"""Protocols: what each round carries, and when the channel changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from simulate.link.options import LinkOptions
from simulate.link.part import Part, built_in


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

    def blocks(self, link: LinkOptions) -> Sequence[int]:
        """For each round, the channel matrix that it sees, counted from 0."""
        raise NotImplementedError(f"the protocol {self.name} needs a method blocks(link)")


@built_in
@dataclass(frozen=True, kw_only=True)
class IncrementalRedundancy(Protocol):
    """Each round sends new columns. The link's `channel` says whether H changes between rounds."""

    name = "ir"

    def blocks(self, link: LinkOptions) -> Sequence[int]:
        return range(link.L) if link.scope == "short-term" else [0] * link.L


@built_in
@dataclass(frozen=True, kw_only=True)
class Chase(IncrementalRedundancy):
    """Each round sends the whole codeword again, and the receiver combines all the copies."""

    name = "chase"
    repeats = True
