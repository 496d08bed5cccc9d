"""What a link's own parts may read of it. `Link` holds those parts, and so stands above them."""

import math

from dmtkit._support.checks import ChannelName
from simulate.link.part import Part


class LinkOptions:
    """The base class of `Link`, which documents these."""

    M: int
    N: int
    L: int
    T: int | tuple[int, ...]
    round_power: tuple[float, ...] | None
    rate: float | None
    r: float | None
    channel: str
    blocks: int
    pilots: int | str
    combining: Part
    layers: int | None
    subcarriers: int | None

    @property
    def streams(self) -> int:
        """The rows of what the code sends: the precoder's layers, or else the antennas."""
        return self.layers or self.M

    @property
    def is_wideband(self) -> bool:
        """Whether the uses of a round lie on subcarriers and OFDM symbols whose channels differ."""
        return False

    @property
    def repeats(self) -> bool:
        """Whether each round sends the whole codeword."""
        return getattr(self.combining, "repeats", False)

    @property
    def gain(self) -> float:
        """The multiplexing gain: 0 at a fixed rate."""
        return self.r or 0.0

    @property
    def scope(self) -> ChannelName:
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
