"""What a family of links must answer. Nothing outside a family's folder asks which one it is."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, ClassVar

from dmtkit._support import checks
from simulate.link.arrays import Recorded
from simulate.link.options import LinkOptions
from simulate.link.rules import Rule

FAMILIES: dict[str, type["Family"]] = {}
LATTICE_OPTIONS = ("lattice", "lattice_columns", "rotate")
# The options whose defaults may depend on a link's size.
SIZED_OPTIONS = ("reduction", "transmitter")


class Family:
    """A family's answers for one link. A code names its family in `link_family`.

    The answers here are light to import. `simulation` and `theory` lead to the rest.
    """

    name: ClassVar[str]
    # The options of other families, which `vary` over codes keeps from this one.
    foreign_options: ClassVar[tuple[str, ...]] = ()

    # What a study is given where it says nothing.
    usual_errors: ClassVar[int] = 100
    usual_snr_db: ClassVar[str] = "10:2:30"
    usual_ack: ClassVar[str] = "crc"  # of the user's own detector
    blocks_remedy: ClassVar[str] = "make T a multiple of {blocks}"

    # What is shown: each column of the table with its variable, and the panels of the figure.
    columns: ClassVar[Mapping[str, str]] = {
        "error rate": "fer",
        "undetected": "undetected",
        "throughput": "throughput",
    }
    optional_columns: ClassVar[tuple[str, ...]] = ()  # left out where they can only be 0
    work: ClassVar[str] = "nodes"  # what its decoders count
    panels: ClassVar[tuple[str, ...]] = ("fer", "throughput", "nodes")
    follows_outage: ClassVar[bool] = True  # whether its errors can have the slope of outage

    def __init_subclass__(cls) -> None:
        FAMILIES[cls.name] = cls

    def __init__(self, link: LinkOptions) -> None:
        self.link = link

    # The link: its defaults, checks and sizes.

    def defaults(self) -> dict[str, Any]:
        """For M, L, the combining and any other option that its sizes rest on."""
        raise NotImplementedError

    def antennas(self) -> tuple[int, int]:
        """M and N, checked."""
        return checks.antennas(self.link.M, self.link.N)

    def sizes(self) -> dict[str, Any]:
        """T and the rate, after refusing the options that do not suit the family."""
        raise NotImplementedError

    def sized_defaults(self) -> dict[str, str]:
        """For `SIZED_OPTIONS`."""
        raise NotImplementedError

    @property
    def dimension(self) -> int:
        """The real dimensions of a codeword."""
        raise NotImplementedError

    @property
    def layout(self) -> Any:
        """A QAM link as arrays."""
        return None

    @property
    def codeword_columns(self) -> int:
        """Where a round is a row of many space-time codewords, the columns of each."""
        return 0

    @property
    def is_large(self) -> bool:
        """Whether the link is so large that it has other defaults."""
        return False

    def messages(self, snr_db: float) -> int:
        raise NotImplementedError

    def code_identity(self) -> dict[str, str]:
        """What two codes must share for their frames to add up. `code` is the code's spec."""
        return {}

    def arrays(self) -> dict[str, Recorded]:
        """The user's own code and points, if a result file must hold them."""
        return {}

    def words(self) -> tuple[list[str], list[str]]:
        """What stands before and after the sizes in the link's title."""
        raise NotImplementedError

    def announcement(self) -> str:
        """What a run says that it has made of the user's code, if anything."""
        return ""

    # A study of the link.

    def lattice_options(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The values of `LATTICE_OPTIONS`, checked."""
        raise NotImplementedError

    @classmethod
    def followers(cls, varied: Collection[str]) -> set[str]:
        """The options whose defaults change with these."""
        found = {"T"} if "blocks" in varied else set()
        if {"T", "round_power", "fec"} & set(varied):
            found.add("L")
        if {"fading", "fec", "subcarriers"} & set(varied):
            found |= {"subcarriers", "spacing"}
        if {"M", "N", "precoder", "layers"} & set(varied):
            found.add("layers")
        if {"M", "L", "T", "blocks", "combining", "code", "layers", "precoder"} & set(varied):
            found |= set(SIZED_OPTIONS)
        return found

    def usual_decoders(self) -> list[str]:
        raise NotImplementedError

    def first_frames(self) -> tuple[int, int]:
        """The least and the most frames of a first look at a large link."""
        raise NotImplementedError

    def first_snrs(self) -> tuple[float, ...]:
        """Its SNRs, if they are not the usual ones."""
        return ()

    def sampler_obstacle(self) -> str:
        """What keeps importance sampling from the link, if anything."""
        raise NotImplementedError

    def check_rule(self, rule: Rule, decoder: str) -> None:
        """Raise `InputError` for a rule of this decoder that the family cannot follow."""

    def function_keywords(self, snr_db: float, l: int) -> dict[str, Any]:
        """What the user's own detector may ask for by name, in round l."""
        return {}

    def check_function(self, function: Callable[..., Any], name: str) -> None:
        """Raise `InputError` for one that is written for another family."""

    def size_trouble(self, rule: Rule) -> str:
        """Why the rule is hopeless at this size, with a remedy, or else nothing."""
        return ""

    def overflow_remedy(self, lattice: Any) -> str:
        """What may help where searches run out of nodes, apart from a larger budget."""
        return ""

    # Its frames, and their tallies.

    @property
    def batch_size(self) -> int:
        """Frames in a batch. Result files depend on this, so it must not change."""
        raise NotImplementedError

    @property
    def run_size(self) -> int:
        """Frames in a run of the sampler `levels`. Result files depend on this too."""
        return min(4 * self.batch_size, 1000)

    def message_parts(self) -> dict[str, int]:
        """How many "bits" and "symbols" a message has, if their errors are counted."""
        return {}

    def simulation(self) -> Any:
        """An `engine.simulation.Simulation`: its code, its frames, and how far to trust a rate."""
        raise NotImplementedError

    # What the theory predicts.

    def theory(self, decoder: Any) -> Any:
        """An `verdicts.predictions.Theory` of one decoder."""
        raise NotImplementedError

    def guaranteed_exponent(self, l: int) -> float:
        """Of the errors, and of the NACKs, of a receiver that answers in round l when it can."""
        return math.nan

    def later_diversity(self) -> float:
        """What the rounds after the first add to the diversity, under Rayleigh fading."""
        raise NotImplementedError

    def matching_guard(self, snr_db: float, l: int, margin: float) -> float:
        """The depth of `guard=auto`, at which round l's undetected errors hide among round L's."""
        raise NotImplementedError
