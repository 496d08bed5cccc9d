"""What a link's own parts may read of it. `Link` holds those parts, and so stands above them."""

import math

from simulate.link.part import Part


class LinkOptions:
    """The base class of `Link`, which documents these."""

    M: int
    N: int
    L: int
    T: int
    rate: float | None
    r: float | None
    channel: str
    blocks: int
    combining: Part

    @property
    def gain(self) -> float:
        """The multiplexing gain: 0 at a fixed rate."""
        return self.r or 0.0

    @property
    def scope(self) -> str:
        """The channel of the paper that has the same slopes."""
        return "long-term" if self.channel == "long-term" else "short-term"

    @property
    def has_memory(self) -> bool:
        """Whether the rounds meet channels that differ, and are not independent."""
        return self.channel != self.scope and self.L > 1

    @property
    def dimension(self) -> int:
        raise NotImplementedError

    def rate_at(self, snr_db: float) -> float:
        raise NotImplementedError


def log2_snr(snr_db: float) -> float:
    return snr_db / 10 * math.log2(10)
