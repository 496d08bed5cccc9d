"""The link: antennas, rounds, rate, its parts, and what the receiver may spend."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from simulate.link import limits
from simulate.link.arrays import Recorded
from simulate.link.channel import SEQUENCE, channel_name
from simulate.link.code import Code
from simulate.link.fading import Fading
from simulate.link.family import FAMILIES, Family
from simulate.link.fec import Fec
from simulate.link.imperfections import estimation, feedback_name, feedback_pair
from simulate.link.options import LinkOptions
from simulate.link.part import FIRST_NAMES, Part, as_part, is_built_in
from simulate.link.protocols import Chase, IncrementalRedundancy, Protocol

if TYPE_CHECKING:
    from dmtkit.fading import GaussianLaw

# The reductions that go beyond LLL when a search runs long.
BLOCK_REDUCTIONS = ("bkz", "shuffled")
REDUCTIONS = ("lll", *BLOCK_REDUCTIONS, "none", "auto")
TRANSMITTERS = ("exact", "pruned")
# A default that depends on the code.
_BY_CODE: Any = None
# A link that has these is known by its other options alone, as it was before they existed.
UNSPOKEN: dict[str, Any] = {"modulation": None, "blocks": 1, "transmitter": "exact", "fec": None}
PERFECT: dict[str, Any] = {"pilots": 0, "estimation_error": 0.0, "feedback_error": 0.0}
UNSPOKEN |= PERFECT


def _of_family(name: str, meaning: str, otherwise: Any = False) -> property:
    return property(lambda link: getattr(link.family, name, otherwise), doc=meaning)


@dataclass(frozen=True, kw_only=True)
class Link(LinkOptions):
    """A link's options, as the methods of your own parts receive them.

    Its attributes are the keywords of `sweep` of the same names: `M`, `N`, `L`, `T`, `rate`, `r`,
    `channel`, `reduction`, `max_nodes`, `fading`, `combining`, `code`, `modulation`, `blocks`,
    `transmitter`, `fec`, `pilots`, `estimation_error` and `feedback_error`. The defaults are the
    paper's.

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
    fading: Fading = field(default_factory=lambda: Fading.parse("rayleigh"))
    combining: Protocol = _BY_CODE
    code: Code = field(default_factory=lambda: Code.parse("lattice"))
    modulation: str | None = None
    blocks: int = 1
    transmitter: str = _BY_CODE
    fec: Fec | None = None
    pilots: int = 0
    estimation_error: float = 0.0
    feedback_error: Any = 0.0

    def __post_init__(self) -> None:
        put = partial(object.__setattr__, self)

        def fill_in(defaults: dict[str, Any]) -> None:
            for name, value in defaults.items():
                if getattr(self, name) is None:
                    put(name, value)

        put("code", as_part(Code, self.code))
        if self.fec is not None:
            put("fec", as_part(Fec, self.fec))
        fill_in(self.family.defaults())
        for name, value in zip("MN", self.family.antennas(), strict=True):
            put(name, value)
        put("L", checks.round_count("L", self.L))
        put("blocks", checks.block_count(self.blocks))
        if not isinstance(self.combining, Protocol):
            put("combining", Protocol.parse(self.combining))
        for name, value in self.family.sizes().items():
            put(name, value)
        fill_in(self.family.sized_defaults())
        checks.one_of("transmitter", self.transmitter, TRANSMITTERS)
        checks.one_of("reduction", self.reduction, REDUCTIONS)
        put(
            "max_nodes",
            checks.whole("max_nodes", self.max_nodes, self.dimension, limits.MAX_STACK_NODES),
        )
        put("fading", as_part(Fading, self.fading, M=self.M, N=self.N))
        if self.N > checks.MAX_ANTENNAS and self.fading.name != "samples":
            raise checks.InputError(
                f"{self.fading.name} takes N up to {checks.MAX_ANTENNAS}, not {self.N}; for more, "
                "give your own channels, or a function that draws them"
            )
        put("channel", self._checked_channel())
        self.fading.check(self)
        for name, value in estimation(self.pilots, self.estimation_error, self.M).items():
            put(name, value)
        put("feedback_error", feedback_name(self.feedback_error))

    def _checked_channel(self) -> str:
        name, fading = channel_name(self.channel), self.fading
        length = int(fading.options.get("rounds", 0)) if fading.name == "samples" else 0
        if name.startswith("markov") and not self.law:
            raise checks.InputError(
                f"markov needs a built-in fading law, not {fading.name}; your own channels may "
                "instead be sequences, with an axis named round"
            )
        if name == SEQUENCE and not length:
            raise checks.InputError(
                "the channel sequence needs your own channels, with an axis round"
            )
        if 0 < length < self.L:
            raise checks.InputError(f"L = {self.L} rounds need longer sequences than of {length}")
        return SEQUENCE if length else name

    def options(self) -> dict[str, Any]:
        """As keywords, with the parts as their specs."""
        values = {option.name: getattr(self, option.name) for option in fields(self)}
        return {key: x.spec if isinstance(x, Part) else x for key, x in values.items()}

    def identity(self) -> dict[str, Any]:
        """What two links must share for their frames to add up, but for a lattice's basis."""
        options = {k: x for k, x in self.options().items() if UNSPOKEN.get(k, self) != x}
        if code := self.family.code_identity():
            options |= code
        else:
            del options["code"]
        # A user's part may have the spec of one of these.
        for part in (self.fading, self.combining):
            if is_built_in(type(part)) and part.name not in (*FIRST_NAMES, "samples"):
                options[f"the {part.what} {part.name}"] = "built in"
        return options

    def draws_alike(self, other: "Link") -> bool:
        """Two functions with one spec may differ in rare draws. An older file cannot tell."""
        ids = {getattr(link.fading, "long_id", "") for link in (self, other)}
        return len(ids - {""}) < 2

    def arrays(self) -> dict[str, Recorded]:
        """Those of the user's that its specs stand for."""
        values = (*self.fading.options.values(), *(self.fec.options.values() if self.fec else ()))
        return {str(x): x for x in values if isinstance(x, Recorded)} | self.family.arrays()

    @property
    def family(self) -> Family:
        """What its family of links answers for it."""
        return FAMILIES[(self.fec or self.code).link_family](self)

    @property
    def round_blocks(self) -> tuple[tuple[int, ...], ...]:
        """For each round, the numbers of its fading blocks. Each round has its own estimates."""
        channels = list(range(self.L) if self.estimates else self.combining.blocks(self))
        if len(channels) != self.L or not set(channels) <= set(range(self.L)):
            raise checks.InputError(
                f"{self.combining.name} must give each of {self.L} rounds a block below {self.L}"
            )
        return tuple(tuple(range(k * self.blocks, (k + 1) * self.blocks)) for k in channels)

    @property
    def estimates(self) -> bool:
        """Whether the receiver has only an estimate of the channel."""
        return bool(self.pilots or self.estimation_error)

    @property
    def perfect(self) -> "Link":
        """The same link with a known channel and sound feedback."""
        return self._made_perfect if self.estimates or self.feedback_error else self

    @cached_property
    def _made_perfect(self) -> "Link":
        return replace(self, **PERFECT)

    @property
    def feedback_errors(self) -> tuple[float, float]:
        """Of NACK to ACK, and of ACK to NACK."""
        return feedback_pair(self.feedback_error)

    @property
    def law(self) -> "GaussianLaw | None":
        """The fading law, if it is Gaussian."""
        return self.fading.gaussian(self.M, self.N)

    @property
    def has_sampler(self) -> bool:
        """Whether importance sampling works on it."""
        return not self.family.sampler_obstacle()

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
        return self.family.dimension

    @property
    def max_rate(self) -> float:
        return limits.most_message_bits(self.dimension) / self.T

    def messages(self, snr_db: float) -> int:
        """The integer nearest 2^(R1 T)."""
        return self.family.messages(snr_db)

    def rate_at(self, snr_db: float) -> float:
        """The first-round rate that a whole number of messages achieves."""
        return math.log2(self.messages(snr_db)) / self.T

    @property
    def data_share(self) -> float:
        """Of the channel uses, those that are no pilots."""
        return self.T / (self.T + self.pilots * self.blocks)

    def net_rate_at(self, snr_db: float) -> float:
        return self.rate_at(snr_db) * self.data_share

    def __str__(self) -> str:
        words, protocol = self.family.words()
        words += [f"{size} = {getattr(self, size)}" for size in "MNLT"]
        words.append(f"{self.rate:g} bits per channel use" if self.rate else f"r = {self.r:g}")
        words += protocol
        if self.blocks > 1:
            words.append(f"{self.blocks} blocks")
        if self.fading.spec != "rayleigh":
            words.append(self.fading.spec)
        if self.pilots:
            words.append(f"{self.pilots} pilot{'s' * (self.pilots > 1)}")
        for key in ("estimation_error", "feedback_error"):
            words += [f"{key.replace('_', ' ')} {value}"] if (value := getattr(self, key)) else []
        return ", ".join(words)

    if not TYPE_CHECKING:
        # These are for users' programs. mypy does not see them, so our own code cannot ask.
        is_qam = _of_family("is_qam", "Whether it sends QAM symbols, and not a lattice code.")
        is_large = _of_family("is_large", "Whether exact searches are too slow for every frame.")
        is_incremental = _of_family("is_incremental", "Whether it is a lattice code with ir.")
        is_modelled = _of_family("is_modelled", "Whether it is the paper's model.")
        has_exponents = _of_family("has_exponents", "Whether the paper's exponents hold for it.")
        layout = _of_family("layout", "A QAM link as arrays.", None)

        def forecast(self, snr_db: float, rounds: int) -> Any:
            """Where the errors of that round should fall, for a lattice code."""
            return self.family.forecast(snr_db, rounds)
