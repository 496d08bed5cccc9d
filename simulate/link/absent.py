"""Stand-ins for a user's parts, where a result file is opened without their classes.

Merging, comparing and plotting need a `Link` and its decoders, but never run them. So a file
records what each of the user's parts said about itself: `results.dataset` writes that, and
`results.provenance` builds a stand-in from it. A stand-in repeats those answers, and refuses to
draw, encode or decode.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

from dmtkit._support.checks import InputError
from dmtkit._support.specs import stored_spec
from simulate.link.code import Code
from simulate.link.decoder import Decoder
from simulate.link.fading import Fading
from simulate.link.fec import Fec
from simulate.link.link import Link
from simulate.link.options import LinkOptions
from simulate.link.own import OwnDecoder
from simulate.link.part import Part
from simulate.link.protocols import Protocol
from simulate.link.rules import Rule

# Format 1 records no rules. This one answers early, and its margin makes it one whose undetected
# errors no frame aims at. So the rates of such a decoder are read with the most caution.
_MOST_CAUTIOUS_RULE = Rule("STACK", margin=1e-9)


@dataclass(frozen=True, kw_only=True)
class Absent(Part):
    """It has the name and the options of its stored spec, `text`."""

    text: str = ""

    @property
    def name(self) -> str:  # type: ignore[override]
        return stored_spec(self.text)[0]

    @property
    def options(self) -> dict[str, Any]:
        return stored_spec(self.text)[1]

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        if self.name in ("samples", "own_fading"):
            raise InputError(
                "a result does not hold your own channels; give them again as `fading`"
            )
        if self.what == "fec":
            raise InputError(f"a result does not hold your code {self.name}; give it as `fec`")
        raise InputError(
            f"the {self.what} {self.name} is not defined here; register its class first"
        )


@dataclass(frozen=True, kw_only=True)
class AbsentFading(Absent, Fading):
    exponents: tuple[float, ...] = field(default=(), compare=False)  # of each round's outage
    long_id: str = ""  # the hash of many draws, if the channels came from a function
    label: str = field(default="", compare=False)  # the user's name for the channels
    draw = block_matrices = Absent.refuse

    @property
    def band(self) -> int:
        option = {"samples": "blocks", "own_fading": "subcarriers"}.get(self.name, "")
        return int(self.options.get(option, 0))

    def block_inputs(self, M: int, N: int) -> int:
        return int(self.options["inputs"]) if self.name == "own_fading" else 0

    def exponent(self, link: LinkOptions, rounds: int) -> float:
        return self.exponents[rounds - 1] if self.exponents else math.nan


@dataclass(frozen=True, kw_only=True)
class AbsentProtocol(Absent, Protocol):
    stored_blocks: tuple[int, ...] = ()  # the channel of each round, if the file says

    def blocks(self, link: LinkOptions) -> tuple[int, ...]:
        return self.stored_blocks or self.refuse()


@dataclass(frozen=True, kw_only=True)
class AbsentRepeats(AbsentProtocol):
    """One whose rounds all send the whole codeword."""

    repeats = True


@dataclass(frozen=True, kw_only=True)
class AbsentCode(Absent, Code):
    lattice = Absent.refuse


@dataclass(frozen=True, kw_only=True)
class AbsentFec(Absent, Fec):
    """Its fields are what `describe_fec` gave."""

    k: int = 0
    n: int = 0
    bits: tuple[int, ...] = ()
    answers: str = ""
    acks: bool = False
    vouch: bool = False  # type: ignore[misc]
    encode = decode = places = Absent.refuse

    @property
    def round_bits(self) -> tuple[int, ...]:
        return tuple(self.bits) or (self.n,)

    @property
    def digest(self) -> str:
        return self.answers

    @property
    def gives_ack(self) -> bool:
        return self.acks

    def check(self, link: LinkOptions) -> None:
        """It has been run."""


def describe_fec(fec: Fec) -> dict[str, Any]:
    return dict(zip("kn", fec.sizes, strict=True)) | {
        "crc": fec.crc,
        "bits": fec.round_bits,
        "answers": fec.digest,
        "acks": fec.gives_ack,
        "vouch": bool(fec.vouch),
    }


def needs_channels(decoder: Decoder, link: Link) -> bool:
    """Whether its rules come from draws of a law that a file cannot hold."""
    return getattr(decoder, "guard", None) == "auto" and not link.law


def describe(decoder: Decoder, link: Link, snr_db: float, *, has_run: bool) -> dict[str, Any]:
    """The `facts` of an `AbsentDecoder`, fit for JSON. Most are the answers of its own methods."""
    if isinstance(decoder, AbsentDecoder):
        return dict(decoder.facts)
    early, rules, facts = range(1, link.L), decoder.rules(link, snr_db), {}
    if isinstance(decoder, OwnDecoder):
        # The digest calls the user's function, so it waits until that has been seen to work.
        facts = {"vouched": rules[-1].vouched, "digest": decoder.digest(link) if has_run else ""}
    return facts | {
        "optimal": decoder.optimal,
        "may_accept": decoder.may_accept(link),
        "undetected": [float(decoder.undetected_exponent(link, l)) for l in early],
        "nack": [float(decoder.nack_exponent(link, l)) for l in early],
        # The fields of each round's rule that the file's variable `rule` has no place for.
        "switches": [(rule.crc, rule.reduces) for rule in rules],
    }


@dataclass(frozen=True, kw_only=True)
class AbsentDecoder(Absent, Decoder):
    """`facts` are from `describe`, and `stored_rules` has each round's rule at each SNR."""

    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)
    stored_rules: dict[float, list[Rule]] = field(default_factory=dict, compare=False)

    @property
    def optimal(self) -> bool:  # type: ignore[override]
        return self.facts["optimal"]

    @property
    def is_black_box(self) -> bool:  # type: ignore[override]
        return any(rules[-1].search == "OWN" for rules in self.stored_rules.values())

    def digest(self, link: Link) -> str:
        return self.facts.get("digest", "")

    def may_accept(self, link: Link) -> bool:
        return self.facts["may_accept"]

    def undetected_exponent(self, link: Link, l: int) -> float:
        return self.facts["undetected"][l - 1]

    def nack_exponent(self, link: Link, l: int) -> float:
        return self.facts["nack"][l - 1]

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        """Those of the nearest SNR that was run."""
        if not self.stored_rules:
            return [_MOST_CAUTIOUS_RULE] * link.L
        rules = self.stored_rules[min(self.stored_rules, key=lambda known: abs(known - snr_db))]
        switches = self.facts.get("switches") or [(False, False)] * link.L
        pairs = zip(rules, switches, strict=True)
        vouched = self.facts.get("vouched", False)
        return [
            rule._replace(crc=crc, reduces=reduces, vouched=vouched)
            for rule, (crc, reduces) in pairs
        ]
