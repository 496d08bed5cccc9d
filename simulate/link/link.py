"""The link: antennas, rounds, rate, its parts, and what the receiver may spend."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, get_args

from dmtkit._support import checks
from dmtkit._support.specs import spelled
from simulate.link import limits
from simulate.link.arrays import Recorded
from simulate.link.channel import SEQUENCE, channel_name, jakes_of
from simulate.link.code import Code
from simulate.link.fading import Fading
from simulate.link.family import FAMILIES, Family
from simulate.link.fec import Fec
from simulate.link.grid import Grid, checked_powers, checked_rounds
from simulate.link.imperfections import estimation, feedback_name, feedback_pair, interferers_name
from simulate.link.options import LinkOptions
from simulate.link.part import FIRST_NAMES, Part, as_part, is_built_in
from simulate.link.precoder import Precoder, as_precoder, precoding
from simulate.link.protocols import Chase, IncrementalRedundancy, Protocol

if TYPE_CHECKING:
    from dmtkit.fading import GaussianLaw

# The reductions that go beyond LLL when a search runs long.
BLOCK_REDUCTIONS = ("bkz", "shuffled")
Reduction = Literal["lll", "bkz", "shuffled", "none", "auto"]
Transmitter = Literal["exact", "pruned"]
REDUCTIONS, TRANSMITTERS = get_args(Reduction), get_args(Transmitter)
# A default that depends on the code.
_BY_CODE: Any = None
PERFECT: dict[str, Any] = {"pilots": 0, "estimation_error": 0.0, "feedback_error": 0.0}
# A link that has these is known by its other options alone, as it was before they existed.
DEFAULTS_OMITTED_FROM_IDENTITY: dict[str, Any] = {
    **{"modulation": None, "blocks": 1, "transmitter": "exact", "fec": None, "round_power": None},
    **dict.fromkeys(("subcarriers", "spacing", "layers", "precoder", "interferers")),
    **PERFECT,
}
_USUAL_SUBCARRIERS, _USUAL_SPACING = 120, 30e3  # 10 resource blocks


def _spelled_option(value: Any) -> Any:
    if isinstance(value, tuple):
        return "+".join(map(spelled, value)) if len(set(value)) > 1 else value[0]
    return value.spec if isinstance(value, Part | Precoder) else value


def _of_family(name: str, meaning: str, otherwise: Any = False) -> property:
    return property(lambda link: getattr(link.family, name, otherwise), doc=meaning)


@dataclass(frozen=True, kw_only=True)
class Link(LinkOptions):
    """A link's options, as the methods of your own parts receive them.

    Its attributes are the keywords of `sweep` of the same names: `M`, `N`, `L`, `T`, `rate`, `r`,
    `channel`, `reduction`, `max_nodes`, `fading`, `combining`, `code`, `modulation`, `blocks`,
    `transmitter`, `fec`, `pilots`, `estimation_error`, `feedback_error`, `round_power`,
    `subcarriers`, `spacing`, `layers`, `precoder` and `interferers`. The defaults are the paper's.
    `T` is a tuple only where the rounds differ in length. `sweep` and `tune_decoder` take a `Link`.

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
    T: int | tuple[int, ...] = _BY_CODE
    rate: float | None = None
    r: float | None = None
    channel: str = "long-term"
    reduction: Reduction = _BY_CODE
    max_nodes: int = limits.DEFAULT_STACK_NODES
    fading: Fading = field(default_factory=lambda: Fading.parse("rayleigh"))
    combining: Protocol = _BY_CODE
    code: Code = _BY_CODE
    modulation: str | None = None
    blocks: int = 1
    transmitter: Transmitter = _BY_CODE
    fec: Fec | None = None
    pilots: int | str = 0
    estimation_error: float = 0.0
    feedback_error: Any = 0.0
    round_power: tuple[float, ...] | None = None
    subcarriers: int | None = None
    spacing: float | None = None
    layers: int | None = None
    precoder: Any = None
    interferers: Any = None

    def __post_init__(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)
            vars(self).pop("grid", None)  # which is cached

        def put_all(values: dict[str, Any]) -> None:
            for name, value in values.items():
                put(name, value)

        def fill_in(defaults: dict[str, Any]) -> None:
            for name, value in defaults.items():
                if getattr(self, name) is None:
                    put(name, value)

        put("precoder", as_precoder(self.precoder))
        if self.fec is not None:
            put("fec", as_part(Fec, self.fec))
        lengths, powers = (
            () if x is None else checks.each_round(x) for x in (self.T, self.round_power)
        )
        lists = {"T": lengths, "round_power": powers, "n": self.fec.round_bits if self.fec else ()}
        put("L", checked_rounds(self.L, lists))
        put("defaulted", {x.name for x in fields(self) if getattr(self, x.name) is None})
        fill_in({"code": "lattice"} | (self.fec.link_defaults if self.fec else {}))
        put("code", as_part(Code, self.code))
        fill_in(self.family.defaults() | self._antennas_by_precoder())
        for name, value in zip("MN", self.family.antennas(), strict=True):
            put(name, value)
        put("L", checks.round_count("L", self.L))
        put("blocks", checks.block_count(self.blocks))
        put("round_power", checked_powers(powers, self.L))
        if not isinstance(self.combining, Protocol):
            put("combining", Protocol.parse(self.combining))
        self._settle_channel()
        # A function is tried on a round's band, whose width follows from the sizes.
        width = (self.is_wideband and self.subcarriers) or self.blocks
        put_all(precoding(self.precoder, self.layers, width, self.N, self.M))
        put_all(self.family.sizes())
        put_all(estimation(self.pilots, self.estimation_error, self.streams))
        if isinstance(self.pilots, str) and not self.is_wideband:
            raise checks.InputError("a comb of pilots needs a wideband channel; give a number")
        self.grid.check(self.family.blocks_remedy)
        fill_in(self.family.sized_defaults())
        checks.one_of("transmitter", self.transmitter, TRANSMITTERS)
        checks.one_of("reduction", self.reduction, REDUCTIONS)
        put(
            "max_nodes",
            checks.whole("max_nodes", self.max_nodes, self.dimension, limits.MAX_STACK_NODES),
        )
        self.fading.check(self)
        put("feedback_error", feedback_name(self.feedback_error))
        put("interferers", interferers_name(self.interferers))

    def _antennas_by_precoder(self) -> dict[str, Any]:
        if self.precoder and self.precoder.matrix:
            return {"M": self.precoder.matrix.shape[0]}
        return {} if self.precoder or self.layers is None else {"M": self.layers}

    def _settle_channel(self) -> None:
        """The fading law, how it changes in time, and the band."""
        put, S = partial(object.__setattr__, self), self.subcarriers
        S = None if S is None else checks.whole("subcarriers", S, 1, limits.MAX_SUBCARRIERS)
        sizes = {"M": self.M, "N": self.N, "L": self.L, "blocks": max(self.blocks, S or 1)}
        put("fading", fading := as_part(Fading, self.fading, **sizes))
        if self.N > checks.MAX_ANTENNAS and fading.name != "samples":
            raise checks.InputError(
                f"{fading.name} takes N up to {checks.MAX_ANTENNAS}, not {self.N}; for more, "
                "give your own channels, or a function that draws them"
            )
        put("channel", self._checked_channel())
        is_band = getattr(fading, "is_band", False) and self.blocks == 1
        if fading.is_selective and (is_band or fading.name != "samples"):
            S = S or fading.band or _USUAL_SUBCARRIERS
        if 0 < fading.band < (S or self.blocks):
            what = f"{S} subcarriers" if S else f"{self.blocks} blocks"
            raise checks.InputError(f"{what} need a longer axis block than of {fading.band}")
        if not S and (jakes := jakes_of(self.channel)) and jakes.symbol:
            raise checks.InputError("jakes with a symbol time needs the number of subcarriers")
        put("subcarriers", S)
        if self.spacing is not None:
            put("spacing", checks.number("spacing, in Hz,", self.spacing, 100, 1e10))
        elif fading.is_selective and not fading.band:
            put("spacing", _USUAL_SPACING)
        if self.is_wideband and self.blocks > 1:
            raise checks.InputError("subcarriers take the place of blocks; leave blocks out")

    def _checked_channel(self) -> str:
        name, fading = channel_name(self.channel), self.fading
        length = int(fading.options.get("rounds", 0)) if fading.name == "samples" else 0
        if name.startswith(("markov", "jakes")) and not fading.gaussian(self.M, self.N):
            raise checks.InputError(
                f"{name.partition(':')[0]} needs rayleigh or rician fading, or tdl, not "
                f"{fading.name}; your own channels may instead have an axis named round"
            )
        if name == SEQUENCE and not length:
            raise checks.InputError(
                "the channel sequence needs your own channels, with an axis round"
            )
        if (jakes := jakes_of(name)) and self.L > 1 and not jakes.duration:
            raise checks.InputError("with several rounds, jakes needs the duration of one")
        if 0 < length < self.L:
            raise checks.InputError(f"L = {self.L} rounds need longer sequences than of {length}")
        return SEQUENCE if length else name

    def options(self) -> dict[str, Any]:
        """As keywords, with the parts as their specs."""
        return {x.name: _spelled_option(getattr(self, x.name)) for x in fields(self)}

    def keywords(self) -> dict[str, Any]:
        """Those that it was made from."""
        return {x.name: getattr(self, x.name) for x in fields(self) if x.name not in self.defaulted}

    def identity(self) -> dict[str, Any]:
        """What two links must share for their frames to add up, but for a lattice's basis."""
        omitted = DEFAULTS_OMITTED_FROM_IDENTITY.items()
        options = dict(item for item in self.options().items() if item not in omitted)
        if self.fec:
            options["fec"] = self.fec.identity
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
        values += (self.precoder and self.precoder.matrix,)
        return {str(x): x for x in values if isinstance(x, Recorded)} | self.family.arrays()

    @property
    def family(self) -> Family:
        """What its family of links answers for it."""
        return FAMILIES[(self.fec or self.code).link_family](self)

    @cached_property
    def grid(self) -> Grid:
        """How its channel uses fall into rounds and fading blocks."""
        return Grid(self, self._channel_of_round, self.family.codeword_columns)

    def _channel_of_round(self) -> list[int]:
        """As the receiver sees them, so each round's estimate is a channel of its own."""
        channels = list(range(self.L) if self.estimates else self.combining.blocks(self))
        if len(channels) != self.L or not set(channels) <= set(range(self.L)):
            raise checks.InputError(
                f"{self.combining.name} must give each of {self.L} rounds a block below {self.L}"
            )
        return channels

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
        """The law of each block that the code meets, if it is Gaussian and the link is simple."""
        return self.fading.gaussian(self.M, self.N) if self.is_simple else None

    @property
    def is_wideband(self) -> bool:
        if not self.subcarriers:
            return False
        return self.fading.is_selective or bool((x := jakes_of(self.channel)) and x.symbol)

    @property
    def is_shaped(self) -> bool:
        """Whether a precoder or interferers stand between the fading and the code."""
        return self.precoder is not None or self.interferers is not None

    @property
    def is_simple(self) -> bool:
        """Whether the code meets the fading's own blocks, in rounds that at most drift."""
        has_doppler = self.L > 1 and self.channel.startswith("jakes")
        return not (self.is_wideband or self.is_shaped or has_doppler)

    @property
    def sampler_obstacle(self) -> str:
        """What keeps importance sampling from it, if anything."""
        if not self.is_simple:
            return "subcarriers, jakes, precoders or interferers"
        return self.family.sampler_obstacle() if self.grid.is_even else "unequal rounds"

    @property
    def has_sampler(self) -> bool:
        return not self.sampler_obstacle

    @property
    def has_white_inputs(self) -> bool:
        """Whether its channels are a function of those, as the sampler `levels` needs."""
        fading, M, N = self.fading, self.M, self.N
        return bool(fading.gaussian(M, N) or fading.white_inputs(self) or fading.block_inputs(M, N))

    @property
    def has_known_protocol(self) -> bool:
        """Whether the fading law can tell its outage. A user's knows only the paper's protocol."""
        if not self.is_simple:
            return False
        is_ours = type(self.combining) in (IncrementalRedundancy, Chase)
        if self.law or (self.fading.block_inputs(self.M, self.N) and self.grid.is_even):
            return is_ours
        one_round = self.L == 1 and type(self.combining) is Chase
        return (one_round or type(self.combining) is IncrementalRedundancy) and self.grid.is_plain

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
        return limits.most_message_bits(self.dimension) / self.grid.T

    def messages(self, snr_db: float) -> int:
        """The integer nearest 2^(R1 T)."""
        return self.family.messages(snr_db)

    def rate_at(self, snr_db: float) -> float:
        """The first-round rate that a whole number of messages achieves."""
        return math.log2(self.messages(snr_db)) / self.grid.T

    def net_rate_at(self, snr_db: float) -> float:
        return self.rate_at(snr_db) * self.grid.data_share

    def __str__(self) -> str:
        words, protocol = self.family.words()
        words += [f"{size} = {_spelled_option(getattr(self, size))}" for size in "MNLT"]
        if self.round_power:
            words.append(f"powers {_spelled_option(self.round_power)}")
        words.append(f"{self.rate:g} bits per channel use" if self.rate else f"r = {self.r:g}")
        words += protocol
        if self.blocks > 1:
            words.append(f"{self.blocks} blocks")
        if self.fading.spec != "rayleigh":
            words.append(self.fading.spec)
        if self.is_wideband:
            words.append(f"{self.subcarriers} subcarriers")
            words += [f"{self.spacing / 1000:g} kHz apart"] if self.spacing else []
        if self.precoder:
            words += [f"precoder {self.precoder}", f"{self.layers} layer{'s' * (self.streams > 1)}"]
        if self.interferers is not None:
            words.append(f"interferers at {spelled(self.interferers)} dB")
        if self.pilots:
            words.append(f"{self.pilots} pilot{'s' * (self.pilots != 1)}")
        for key in ("estimation_error", "feedback_error"):
            words += [f"{key.replace('_', ' ')} {value}"] if (value := getattr(self, key)) else []
        return ", ".join(words)

    if TYPE_CHECKING:
        defaulted: ClassVar[set[str]]  # the options that were left to follow from the others
    else:
        # These are for users' programs. mypy does not see them, so our own code cannot ask.
        is_qam = _of_family("is_qam", "Whether it sends QAM symbols, and not a lattice code.")
        is_large = _of_family("is_large", "Whether exact searches are too slow for every frame.")
        is_incremental = _of_family("is_incremental", "Whether it is a lattice code with ir.")
        is_modelled = _of_family("is_modelled", "Whether it is the paper's model.")
        has_exponents = _of_family("has_exponents", "Whether the paper's exponents hold for it.")
        layout = _of_family("layout", "A QAM link as arrays.", None)
        round_blocks = property(lambda link: link.grid.channels, doc="Each round's fading blocks.")
        data_share = property(lambda link: link.grid.data_share, doc="The share of no pilots.")

        def forecast(self, snr_db: float, rounds: int) -> Any:
            """Where the errors of that round should fall, for a lattice code."""
            return self.family.forecast(snr_db, rounds)
