"""The link: antennas, rounds, rate, its parts, and what the receiver may spend."""

import math
from dataclasses import dataclass, field, fields
from decimal import Decimal, localcontext
from functools import partial
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from simulate import limits
from simulate.parts.arrays import Recorded
from simulate.parts.base import FIRST_NAMES, Part, is_built_in
from simulate.parts.codes import Code, NestedLattice, SpaceTimeCode, as_code
from simulate.parts.fading import Fading, Rayleigh, as_fading
from simulate.parts.protocols import Chase, IncrementalRedundancy, Protocol
from simulate.parts.sizing import BLOCK_REDUCTIONS, lattice_sizes, qam_layout, qam_sizes
from simulate.qam.modulation import MODULATIONS, modulation_name

if TYPE_CHECKING:
    from dmtkit.fading import GaussianLaw
    from dmtkit.forecast import Forecast
    from simulate.qam.layout import Layout

REDUCTIONS = ("lll", *BLOCK_REDUCTIONS, "none", "auto")
TRANSMITTERS = ("exact", "pruned")
# The defaults that depend on a lattice link's size, each with the dimension above which it holds.
BY_SIZE = {
    "reduction": {0: "lll", limits.LARGE_ABOVE: "bkz", limits.SHUFFLED_ABOVE: "shuffled"},
    "transmitter": {0: "exact", limits.LARGE_ABOVE: "pruned"},
}
# A default that depends on the code.
_BY_CODE: Any = None
# A link that has these is known by its other options alone, as it was before they existed.
UNSPOKEN = {"modulation": None, "blocks": 1, "transmitter": "exact"}


@dataclass(frozen=True, kw_only=True)
class Link:
    """A link's options, as the methods of your own parts receive them.

    Its attributes are the keywords of `sweep` of the same names: `M`, `N`, `L`, `T`, `rate`, `r`,
    `channel`, `reduction`, `max_nodes`, `fading`, `combining`, `code`, `modulation`, `blocks` and
    `transmitter`. The defaults are the paper's.

    Example:
        >>> link = Link(M=1, N=2, T=4, rate=3)
        >>> link.dimension, link.rate_at(snr_db=10)
        (16, 3.0)
        >>> link = Link(code="golden", modulation="16qam")
        >>> link.dimension, link.T, link.rate
        (8, 2, 8.0)
    """

    M: int = _BY_CODE
    N: int = 2
    L: int = _BY_CODE
    T: int = _BY_CODE
    rate: float | None = None
    r: float | None = None
    channel: str = "long-term"
    reduction: str = _BY_CODE
    max_nodes: int = limits.DEFAULT_STACK_NODES
    fading: Fading = field(default_factory=Rayleigh)
    combining: Protocol = _BY_CODE
    code: Code = field(default_factory=NestedLattice)
    modulation: str | None = None
    blocks: int = 1
    transmitter: str = _BY_CODE

    def __post_init__(self) -> None:
        put = partial(object.__setattr__, self)
        put("code", as_code(self.code))
        usual: dict[str, Any] = {"M": 2, "L": 2, "combining": IncrementalRedundancy()}
        if isinstance(self.code, SpaceTimeCode):
            usual = {"M": self.code.usual_antennas(), "L": 1, "reduction": "auto"}
            usual |= {"combining": Chase(), "modulation": "qpsk"}
        for name, value in usual.items():
            put(name, value if getattr(self, name) is None else getattr(self, name))
        for name, value in zip("MN", checks.antennas(self.M, self.N), strict=True):
            put(name, value)
        put("L", checks.round_count("L", self.L))
        put("blocks", checks.block_count(self.blocks))
        if self.modulation is not None:
            put("modulation", modulation_name(self.modulation))
        if not isinstance(self.combining, Protocol):
            put("combining", Protocol.parse(self.combining))
        for name, value in (qam_sizes if self.is_qam else lattice_sizes)(self).items():
            put(name, value)
        for name, values in BY_SIZE.items():
            above = max(size for size in values if size < self.dimension) if self.is_large else 0
            put(name, values[above] if getattr(self, name) is None else getattr(self, name))
        checks.one_of("transmitter", self.transmitter, TRANSMITTERS)
        checks.one_of("channel", self.channel, checks.CHANNELS)
        checks.one_of("reduction", self.reduction, REDUCTIONS)
        put(
            "max_nodes",
            checks.whole("max_nodes", self.max_nodes, self.dimension, limits.MAX_STACK_NODES),
        )
        put("fading", as_fading(self.fading, self.M, self.N))
        self.fading.check(self)

    def options(self) -> dict[str, Any]:
        """As keywords, with the parts as their specs."""
        values = {own.name: getattr(self, own.name) for own in fields(self)}
        return {key: x.spec if isinstance(x, Part) else x for key, x in values.items()}

    def identity(self) -> dict[str, Any]:
        """What two links must share for their frames to add up, but for a lattice's basis."""
        options = {k: x for k, x in self.options().items() if UNSPOKEN.get(k, self) != x}
        if not self.is_qam:
            del options["code"]
        elif "code" in self.arrays():
            options["the code's basis"] = str(self.arrays()["code"])
        # A user's part may have the spec of one of these.
        for part in (self.fading, self.combining):
            if is_built_in(type(part)) and part.name not in (*FIRST_NAMES, "samples"):
                options[f"the {part.what} {part.name}"] = "built in"
        return options

    def arrays(self) -> dict[str, Recorded]:
        """Those of the user's that its specs stand for."""
        found = {str(x): x for x in self.fading.options.values() if isinstance(x, Recorded)}
        code = self.code
        if isinstance(code, SpaceTimeCode) and not (is_built_in(type(code)) and code.full_rank):
            own = getattr(code, "basis", None)
            found["code"] = own if isinstance(own, Recorded) else Recorded.of("", self.layout.basis)
        return found

    @property
    def is_qam(self) -> bool:
        """Whether it sends QAM symbols, and not a nested lattice code."""
        return isinstance(self.code, SpaceTimeCode)

    @property
    def is_large(self) -> bool:
        """Whether it is a lattice link in which exact searches are too slow for every frame."""
        return not self.is_qam and self.dimension > limits.LARGE_ABOVE

    @property
    def layout(self) -> "Layout":
        """A QAM link as arrays."""
        return qam_layout(self.code, self.M, self.N, self.modulation, self.T, self.round_blocks)

    @property
    def round_blocks(self) -> tuple[tuple[int, ...], ...]:
        """For each round, the numbers of its fading blocks."""
        own = list(self.combining.blocks(self))
        if len(own) != self.L or not set(own) <= set(range(self.L)):
            raise checks.InputError(
                f"{self.combining.name} must give each of {self.L} rounds a block below {self.L}"
            )
        return tuple(tuple(range(k * self.blocks, (k + 1) * self.blocks)) for k in own)

    @property
    def law(self) -> "GaussianLaw | None":
        """The fading law, if it is Gaussian."""
        return self.fading.gaussian(self.M, self.N)

    @property
    def is_incremental(self) -> bool:
        """Whether it is a lattice code under incremental redundancy, as the forecast needs."""
        return not self.is_qam and type(self.combining) is IncrementalRedundancy

    @property
    def is_modelled(self) -> bool:
        """Whether it is the paper's model."""
        return self.is_incremental and self.fading == Rayleigh() and self.blocks == 1

    @property
    def has_sampler(self) -> bool:
        """Whether importance sampling works on it."""
        return self.is_modelled or bool((self.is_qam or self.is_incremental) and self.law)

    @property
    def has_exponents(self) -> bool:
        """Whether the exponents of the paper and of the guard hold for it."""
        law = self.law
        return bool(self.is_incremental and law and law.fades and law.ranks == (self.M, self.N))

    @property
    def has_known_protocol(self) -> bool:
        """Whether the fading law can tell its outage. A user's knows only the paper's protocol."""
        if self.law:
            return type(self.combining) in (IncrementalRedundancy, Chase)
        one_round = self.L == 1 and type(self.combining) is Chase
        return (one_round or type(self.combining) is IncrementalRedundancy) and self.blocks == 1

    def outage(self, snr_db: float, rounds: int) -> float:
        """Exact, or NaN if the parts do not know it."""
        known = self.has_known_protocol
        return float(self.fading.outage(self, snr_db, rounds)) if known else math.nan

    def outage_exponent(self, rounds: int) -> float:
        return float(self.fading.exponent(self, rounds)) if self.has_known_protocol else math.nan

    @property
    def dimension(self) -> int:
        """m: the real dimensions of a lattice codeword, or the real symbols of a QAM one."""
        if self.modulation:
            return round((self.rate or 0) * self.T / MODULATIONS[self.modulation].bits)
        return 2 * self.M * self.T * (1 if self.combining.repeats else self.L)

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
        if self.is_qam:
            return 2 ** round(wanted * self.T)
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
        """Where the errors of that round should fall, for a lattice code."""
        from simulate.parts.forecasts import lattice_forecast

        return lattice_forecast(self, snr_db, rounds)

    def __str__(self) -> str:
        words = [f"{self.code.spec}, {self.modulation}"] * self.is_qam
        words += [f"{size} = {getattr(self, size)}" for size in "MNLT"]
        words.append(f"{self.rate:g} bits per channel use" if self.rate else f"r = {self.r:g}")
        if self.L > 1 or not self.is_qam:
            words += [self.combining.spec] * (not self.is_incremental)
            words += [self.channel] * is_built_in(type(self.combining))
        words += [f"{self.blocks} blocks"] * (self.blocks > 1)
        return ", ".join(words + [self.fading.spec] * (self.fading.spec != "rayleigh"))


def log2_snr(snr_db: float) -> float:
    return snr_db / 10 * math.log2(10)
