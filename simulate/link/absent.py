"""Stand-ins for a user's parts, where a result file is opened without their classes.

A file records what each part said about itself, which is enough to merge, compare and plot.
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
from simulate.link.link import Link
from simulate.link.options import LinkOptions
from simulate.link.part import Part
from simulate.link.protocols import Protocol
from simulate.link.rules import Rule

# Where a file records no rule: one that answers early, and whose errors no frame aims at.
_UNKNOWN = Rule("STACK", margin=1e-9)


@dataclass(frozen=True, kw_only=True)
class Absent(Part):
    text: str = ""

    @property
    def name(self) -> str:  # type: ignore[override]
        return stored_spec(self.text)[0]

    @property
    def options(self) -> dict[str, Any]:
        return stored_spec(self.text)[1]

    def refuse(self, *_: Any, **__: Any) -> NoReturn:
        if self.name == "samples":
            raise InputError(
                "a result does not hold your own channels; give them again as `fading`"
            )
        raise InputError(
            f"the {self.what} {self.name} is not defined here; register its class first"
        )


@dataclass(frozen=True, kw_only=True)
class AbsentFading(Absent, Fading):
    exponents: tuple[float, ...] = field(default=(), compare=False)
    long_id: str = ""  # these two are as in `Samples`
    label: str = field(default="", compare=False)
    draw = Absent.refuse

    def exponent(self, link: LinkOptions, rounds: int) -> float:
        return self.exponents[rounds - 1] if self.exponents else math.nan


@dataclass(frozen=True, kw_only=True)
class AbsentProtocol(Absent, Protocol):
    stored_blocks: tuple[int, ...] = ()

    def blocks(self, link: LinkOptions) -> tuple[int, ...]:
        return self.stored_blocks or self.refuse()


@dataclass(frozen=True, kw_only=True)
class AbsentRepeats(AbsentProtocol):
    repeats = True


@dataclass(frozen=True, kw_only=True)
class AbsentCode(Absent, Code):
    lattice = Absent.refuse


def needs_channels(decoder: Decoder, link: Link) -> bool:
    """Whether its rules come from draws of a law that a file cannot hold."""
    return getattr(decoder, "guard", None) == "auto" and not link.law


def describe(decoder: Decoder, link: Link, snr_db: float, *, has_run: bool) -> dict[str, Any]:
    """What `AbsentDecoder` needs of the theory, fit for JSON."""
    if isinstance(decoder, AbsentDecoder):
        return dict(decoder.facts)
    early, last = range(1, link.L), decoder.rules(link, snr_db)[-1]
    # A detector is called for its digest only once it has been seen to work.
    of_function = {"vouched": last.vouched, "digest": decoder.digest(link) if has_run else ""}
    return (of_function if last.detector else {}) | {
        "optimal": decoder.optimal,
        "may_accept": decoder.may_accept(link),
        "undetected": [float(decoder.undetected_exponent(link, l)) for l in early],
        "nack": [float(decoder.nack_exponent(link, l)) for l in early],
        "switches": [(rule.crc, rule.reduces) for rule in decoder.rules(link, snr_db)],
    }


@dataclass(frozen=True, kw_only=True)
class AbsentDecoder(Absent, Decoder):
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)
    stored_rules: dict[float, list[Rule]] = field(default_factory=dict, compare=False)

    @property
    def optimal(self) -> bool:  # type: ignore[override]
        return self.facts["optimal"]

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
            return [_UNKNOWN] * link.L
        rules = self.stored_rules[min(self.stored_rules, key=lambda known: abs(known - snr_db))]
        switches = self.facts.get("switches") or [(False, False)] * link.L
        pairs = zip(rules, switches, strict=True)
        vouched = self.facts.get("vouched", False)
        return [
            rule._replace(crc=crc, reduces=reduces, vouched=vouched)
            for rule, (crc, reduces) in pairs
        ]
