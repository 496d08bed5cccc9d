"""What a decoder must say, and the options that the built-in ones share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from dmtkit._support import checks
from dmtkit._support.specs import truth
from simulate.link import limits
from simulate.link.link import Link
from simulate.link.part import Part, Reader
from simulate.link.rules import SEARCHES, Rule

ACKS = ("crc", "outage", "never")
_HIGH_SNR_DB = 60


def _amount(name: str, text: str) -> float:
    return checks.number(name, text, 0, 1e12)


def passes_of(given: Any) -> int | None:
    """None for one, which a spec leaves out."""
    passes = checks.whole("passes", given, 1, limits.MAX_PASSES)
    return None if passes == 1 else passes


def _guard(name: str, text: str) -> float | str:
    return checks.one_of(name, text, ("auto",)) if text.isalpha() else _amount(name, text)


def _limit(name: str, text: str) -> float | str:
    if text.isalpha():
        word = checks.one_of(name, text, ("theorem", "mean", "inf"))
        return math.inf if word == "inf" else word
    return checks.whole(name, text, 1, limits.MAX_STACK_NODES)


@dataclass(frozen=True, kw_only=True)
class Decoder(Part):
    """A `Rule` for each round. Subclass it, write `final`, and `register` the class.

    Override `early` if the rounds before the last have another rule. Set `optimal = True` if the
    errors should fall like outage after round L, and not like outage after round 1.

    You may instead write one method on arrays: `detect(self, y, H, noise_variance)` for a QAM link,
    or `detect(self, y, basis)` for a lattice link.
    `own_detector` gives their shapes, and its `ack` and `vouch` may be attributes of the class.

    Example:
        >>> import simulate
        >>> @simulate.register
        ... class Hybrid(simulate.Decoder):
        ...     name = "hybrid"
        ...     depth: float = 5
        ...     def early(self, link, snr_db, l):
        ...         return simulate.Rule(search="STACK", bias=0.6, guard=self.depth, limit=500)
        ...     def final(self):
        ...         return simulate.Rule(search="SPHERE", must_answer=True)
        >>> simulate.sweep(T=1, snr_db=10, decoders="hybrid:depth=3").decoder.item()
        'hybrid:depth=3'
    """

    what: ClassVar[str] = "decoder"
    kinds: ClassVar[dict[str, Any]] = {}
    option_meanings: ClassVar[Mapping[str, str]] = {
        "b": "the bias: a larger one searches less, and errs more",
        "limit": "nodes before a time-out; or theorem, mean or inf",
        "guard": "how far behind every rival must stay, or auto to match outage",
        "growth": "how much the guard grows with log2(snr)",
        "step": "of the threshold in Fano's search",
        "gamma": "how much the list's radius grows with log2(snr)",
        "exhaustive": "true to count the nodes of the whole list",
        "margin": "bits that the outage test asks for beyond the rate, or bias",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "b": lambda _, text: _amount("the bias b", text),
        "gamma": _amount,
        "guard": _guard,
        "growth": _amount,
        "limit": _limit,
        # None leaves an option out of the spec.
        "exhaustive": lambda name, text: truth(name, text) or None,
        "margin": lambda name, text: text if text == "bias" else _amount(name, text) or None,
    }
    optimal: ClassVar[bool] = False
    is_black_box: ClassVar[bool] = False  # whether nothing is known of how it finds its answers
    margin: float | str | None = None

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        """The rule of round l < L, when the channel is not in outage."""
        return self.final()

    def final(self) -> Rule:
        """The rule of round L."""
        raise NotImplementedError(f"the decoder {self.name} needs a method final()")

    def resolved(self, link: Link) -> "Decoder":
        """This decoder with whatever the theory chooses for the link filled in."""
        return self

    def _unresolved(self) -> "Decoder":
        """This decoder without what `resolved` would fill in, if links differ in that."""
        return self

    def digest(self, link: Link) -> str:
        """What tells a user's detector from another of the same name. Empty if nothing does."""
        return ""

    def check(self, link: Link) -> None:
        """Raise `InputError` for options that do not suit the link."""

    def may_accept(self, link: Link) -> bool:
        """Whether it can send ACK before round L, at a high SNR."""
        return link.L > 1 and self.early(link, _HIGH_SNR_DB, 1).can_accept(link)

    def undetected_exponent(self, link: Link, l: int) -> float:
        """What the theory guarantees for the undetected errors of round l < L."""
        return link.family.guaranteed_exponent(l)

    def nack_exponent(self, link: Link, l: int) -> float:
        """The same for p(l), up to powers of log(snr)."""
        return link.family.guaranteed_exponent(l)

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        threshold: dict[str, Any] = {"margin": self.margin} if self.margin else {}
        if self.margin == "bias":
            threshold = {"margin_bias": self.final().bias}
        early = [self.early(link, snr_db, l)._replace(**threshold) for l in range(1, link.L)]
        rules = [*early, self.final()._replace(must_answer=True)]
        for rule in rules:
            checks.one_of(f"search of {self.name}", rule.search, SEARCHES)
            link.family.check_rule(rule, self.name)
            if rule.passes > 1 and not link.fec:
                raise checks.InputError(f"passes of {self.name} are turns with a decoder; give fec")
            checks.number("step", rule.step, 1e-3, 1e6)
        if rules[-1].search == "SKIP":
            raise checks.InputError(f"the decoder {self.name} must search in the last round")
        return rules
