"""The link: antennas, rounds, rate, channel and what the receiver may spend."""

import math
from dataclasses import dataclass, field, fields
from decimal import Decimal, localcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from simulate import limits
from simulate.parts.base import Part
from simulate.parts.fading import Fading, Rayleigh
from simulate.parts.protocols import IncrementalRedundancy, Protocol

if TYPE_CHECKING:
    from dmtkit.forecast import Forecast

REDUCTIONS = ("lll", "none")


@dataclass(frozen=True, kw_only=True)
class Link:
    """A link's options, as the methods of your own parts receive them.

    Its attributes are the keywords of `sweep` of the same names: `M`, `N`, `L`, `T`, `rate`, `r`,
    `channel`, `reduction`, `max_nodes`, `fading` and `combining`. The defaults are the paper's.

    Example:
        >>> link = Link(M=1, N=2, T=4, rate=3)
        >>> link.dimension, link.rate_at(snr_db=10)
        (16, 3.0)
    """

    M: int = 2
    N: int = 2
    L: int = 2
    T: int = 3
    rate: float | None = None
    r: float | None = None
    channel: str = "long-term"
    reduction: str = "lll"
    max_nodes: int = limits.DEFAULT_STACK_NODES
    fading: Fading = field(default_factory=Rayleigh)
    combining: Protocol = field(default_factory=IncrementalRedundancy)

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
        for name, part in (("fading", Fading), ("combining", Protocol)):
            if not isinstance(getattr(self, name), part):
                put(name, part.parse(getattr(self, name)))

    def options(self) -> dict[str, Any]:
        """As keywords, with the parts as their specs."""
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        return {key: x.spec if isinstance(x, Part) else x for key, x in values.items()}

    @property
    def is_modelled(self) -> bool:
        """Whether it is the paper's model, for which there are exponents and a forecast."""
        return type(self.fading) is Rayleigh and type(self.combining) is IncrementalRedundancy

    def outage(self, snr_db: float, rounds: int) -> float:
        """Exact, or NaN if the parts do not know it."""
        known = type(self.combining) is IncrementalRedundancy
        return float(self.fading.outage(self, snr_db, rounds)) if known else math.nan

    def outage_exponent(self, rounds: int) -> float:
        known = type(self.combining) is IncrementalRedundancy
        return float(self.fading.exponent(self, rounds)) if known else math.nan

    @property
    def dimension(self) -> int:
        """m = 2MTL."""
        return 2 * self.M * self.T * self.L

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
        words = [*(f"{size} = {getattr(self, size)}" for size in "MNLT"), rate]
        words.append(self.channel if self.combining.name == "ir" else self.combining.spec)
        return ", ".join(words + [self.fading.spec] * (self.fading.name != "rayleigh"))


def log2_snr(snr_db: float) -> float:
    return snr_db / 10 * math.log2(10)
