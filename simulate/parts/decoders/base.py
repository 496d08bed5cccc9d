"""What a decoder must say, and the options that the built-in ones share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import dmtkit
from dmtkit._support import checks
from dmtkit._support.specs import truth
from simulate import limits
from simulate.parts.base import Part, Reader
from simulate.parts.link import Link
from simulate.parts.rules import DETECTORS, SEARCHES, Rule

_HIGH_SNR_DB = 60


def theorem(link: Link, l: int, **rule: Any) -> float:
    """The guard's theorem for this link, with a guard's `growth` or a list's `gamma`."""
    if not link.is_incremental:
        return math.nan
    blocks = link.blocks
    sizes: tuple[int, int, int] = (link.M, link.N, link.T // blocks)
    own: dict[str, Any] = {"channel": link.channel, "blocks": blocks}
    if not rule:
        return dmtkit.retransmission_exponent(*sizes, l, **own)(blocks * link.gain)
    curve = dmtkit.undetected_exponent(*sizes, link.L, rounds=l, **own | rule)
    return curve(blocks * link.gain)


def _amount(name: str, text: str) -> float:
    return checks.number(name, text, 0, 1e12)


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

    def check(self, link: Link) -> None:
        """Raise `InputError` for options that do not suit the link."""

    def may_accept(self, link: Link) -> bool:
        """Whether it can send ACK before round L, at a high SNR."""
        return link.L > 1 and self.early(link, _HIGH_SNR_DB, 1).can_accept(link)

    def undetected_exponent(self, link: Link, l: int) -> float:
        """What the theory guarantees for the undetected errors of round l < L."""
        return theorem(link, l)

    def nack_exponent(self, link: Link, l: int) -> float:
        """The same for p(l), up to powers of log(snr)."""
        return theorem(link, l)

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        threshold: dict[str, Any] = {"margin": self.margin} if self.margin else {}
        if self.margin == "bias":
            threshold = {"margin_bias": self.final().bias}
        early = [self.early(link, snr_db, l)._replace(**threshold) for l in range(1, link.L)]
        rules = [*early, self.final()._replace(must_answer=True)]
        for rule in rules:
            checks.one_of(f"search of {self.name}", rule.search, SEARCHES)
            if not link.is_qam and (rule.search in DETECTORS or rule.crc):
                raise checks.InputError(f"the rules of {self.name} need a QAM code, such as vblast")
            if (rule.phi or "BOUND" in rule.search) and not link.is_incremental:
                raise checks.InputError(f"the rules of {self.name} need the lattice code, with ir")
            checks.number("step", rule.step, 1e-3, 1e6)
            if link.is_qam and rule.margin_bias:
                raise checks.InputError("margin=bias is for the lattice code; give it in bits")
        if rules[-1].search == "SKIP":
            raise checks.InputError(f"the decoder {self.name} must search in the last round")
        return rules
