"""The link: antennas, rounds, rate, channel and what the receiver may spend."""

import math
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import partial
from typing import TYPE_CHECKING

from dmtkit import checks
from simulate import limits

if TYPE_CHECKING:
    from dmtkit.forecast import Forecast

REDUCTIONS = ("lll", "none")


@dataclass(frozen=True, kw_only=True)
class Link:
    """Values may come as text; they are checked and converted. The default is the paper's link."""

    M: int = 2
    N: int = 2
    L: int = 2
    T: int = 3
    rate: float | None = None
    r: float | None = None
    channel: str = "long-term"
    reduction: str = "lll"
    max_nodes: int = limits.DEFAULT_STACK_NODES

    def __post_init__(self) -> None:
        put = partial(object.__setattr__, self)
        for name, value in zip("MN", checks.antennas(self.M, self.N), strict=True):
            put(name, value)
        put("L", checks.round_count("L", self.L))
        put("T", checks.block_length(self.T))
        if self.dimension > limits.MAX_DIMENSION:
            raise checks.InputError(
                f"the link has 2MTL = {self.dimension} dimensions, and the limit is "
                f"{limits.MAX_DIMENSION}; lower M, T or L"
            )
        if self.r is None:
            rate = 8 if self.rate is None else self.rate
            put("rate", checks.number("rate", rate, 0, self.max_rate, above=True))
        elif self.rate is not None:
            raise checks.InputError("rate and r are both given; keep one")
        elif checks.exact("r", self.r) == 0:
            raise checks.InputError("r = 0 means a fixed rate; give rate instead")
        else:
            put("r", checks.number("r", self.r, 0, 1000, above=True))
        checks.one_of("channel", self.channel, checks.CHANNELS)
        checks.one_of("reduction", self.reduction, REDUCTIONS)
        put(
            "max_nodes",
            checks.whole("max_nodes", self.max_nodes, self.dimension, limits.MAX_STACK_NODES),
        )

    @property
    def dimension(self) -> int:
        return 2 * self.M * self.T * self.L

    @property
    def blocks(self) -> int:
        return checks.fading_blocks(self.channel, self.L)

    @property
    def gain(self) -> float:
        """The multiplexing gain: 0 at a fixed rate."""
        return self.r or 0.0

    @property
    def max_rate(self) -> float:
        return limits.most_message_bits(self.dimension) / self.T

    def messages(self, snr_db: float) -> int:
        """The integer nearest 2^(R1 T)."""
        wanted = self.rate or self.gain * log2_snr(snr_db)
        if not math.log2(1.5) / self.T < wanted <= self.max_rate:
            raise checks.InputError(
                f"the rate at {snr_db:g} dB is {wanted:.4g} bits per channel use; this link needs "
                f"from {1 / self.T:.3g} (two messages) to {self.max_rate:.4g}"
            )
        with localcontext(prec=int(wanted * self.T / 3) + 30):
            if self.rate:
                return round(2 ** (Decimal(repr(self.rate)) * self.T))
            return round(10 ** (Decimal(repr(self.r)) * Decimal(repr(float(snr_db))) * self.T / 10))

    def rate_at(self, snr_db: float) -> float:
        """The first-round rate that a whole number of messages achieves."""
        return math.log2(self.messages(snr_db)) / self.T

    def forecast(self, snr_db: float, rounds: int) -> "Forecast":
        """Where the errors of that round should fall."""
        from dmtkit.forecast import forecast

        sizes = (self.M, self.N, self.T, self.L)
        return forecast(*sizes, self.channel, snr_db, self.rate_at(snr_db), rounds)

    def __str__(self) -> str:
        rate = f"{self.rate:g} bits per channel use" if self.rate else f"r = {self.r:g}"
        return f"M = {self.M}, N = {self.N}, L = {self.L}, T = {self.T}, {rate}, {self.channel}"


def log2_snr(snr_db: float) -> float:
    return snr_db / 10 * math.log2(10)
