"""What the QAM detectors share: their ACK rules, and lattice reduction."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from dmtkit._support import checks
from simulate.link import Decoder, Link, Rule, limits
from simulate.link.decoder import ACKS, passes_of
from simulate.link.part import Reader
from simulate.qam.codes.space_time import SpaceTimeCode
from simulate.qam.modulation import Points


def check_detector(rule: Rule, name: str, modulation: str | None) -> None:
    """The other searches need each real symbol to take its levels freely."""
    takes_points = rule.search in ("SKIP", "ML", "ZF", "MMSE", "OWN") and not rule.reduces
    if isinstance(modulation, Points) and not takes_points:
        raise checks.InputError(
            f"{name}{' in a reduced basis' * rule.reduces} needs square QAM; {modulation} takes "
            "ml, zf, mmse and your own detector"
        )


@dataclass(frozen=True, kw_only=True)
class Detector(Decoder):
    """Before round L it sends ACK when it is right, as a perfect CRC would tell.

    With `ack=outage` it does so whenever the channel is not in outage, and with `ack=never` never.
    """

    option_meanings: ClassVar[Mapping[str, str]] = {
        "ack": "crc (ACK when right), outage (when not in outage) or never",
        "k": "the paths to keep",
        "clip": "the largest size of an LLR, which shortens the search",
        "reduction": "lll to work in a reduced basis, or none",
        "passes": "with fec: the most turns of detector and decoder in a round (1)",
        "iterations": "of ep (10)",
        "damping": "the share of its old belief that ep keeps (0.9)",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "k": lambda name, text: checks.whole(name, text, 1, limits.MAX_PATHS),
        "clip": lambda name, text: checks.number(name, text, 0, 1e12, above=True),
        "iterations": lambda name, text: checks.whole(name, text, 1, limits.MAX_PASSES),
        "damping": lambda name, text: checks.number(name, text, 0, 0.99),
        "passes": lambda name, text: passes_of(text),
        "reduction": lambda name, text: checks.one_of(name, text, ("lll", "none")),
        "ack": lambda name, text: None if checks.one_of(name, text, ACKS) == "crc" else text,
        **Decoder.readers,
    }
    ack: str | None = None

    @property
    def optimal(self) -> bool:  # type: ignore[override]
        return self.ack != "outage"

    def final(self) -> Rule:
        passes = getattr(self, "passes", None) or 1
        return Rule(self.name.upper(), crc=self.ack is None, must_answer=True, passes=passes)

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP") if self.ack == "never" else self.final()._replace(must_answer=False)

    def check(self, link: Link) -> None:
        if not isinstance(link.code, SpaceTimeCode):
            raise checks.InputError(
                f"{self.name} detects QAM symbols, and the lattice code has none; give a code such "
                "as vblast, or a lattice decoder such as sphere"
            )
        if self.margin and self.ack != "outage":
            raise checks.InputError(
                f"a margin moves the outage test, which {self.name} makes only with ack=outage"
            )


@dataclass(frozen=True, kw_only=True)
class Reducible(Detector):
    """With `reduction=lll` it works in a reduced basis. Without the option the link's decides."""

    reduction: str | None = None

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        reduces = (self.reduction or link.reduction) == "lll"
        rules = [rule._replace(reduces=reduces) for rule in super().rules(link, snr_db)]
        link.family.check_rule(rules[-1], self.name)
        return rules
