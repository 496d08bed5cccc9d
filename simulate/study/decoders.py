"""The decoders. Each is one class: its options, and the rule that it follows in each round."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import dmtkit
from dmtkit import checks
from simulate import limits
from simulate.study.link import Link, log2_snr
from simulate.study.rules import Rule as Rule
from simulate.study.specs import join_spec, split_spec, truth

# Bare `guarded`: the guard grows a third faster than the least rate that the theory allows,
# and is at least DEFAULT_GUARD deep at 20 dB. docs/model.md gives the evidence.
GROWTH_SAFETY = 4 / 3
DEFAULT_GUARD = 7.0
_HIGH_SNR_DB = 60


def _theorem(link: Link, l: int, **rule: Any) -> float:
    sizes = (link.M, link.N, link.T, link.L)
    return dmtkit.undetected_exponent(*sizes, rounds=l, channel=link.channel, **rule)(link.gain)


@dataclass(frozen=True, kw_only=True)
class Decoder:
    name: ClassVar[str]
    # Whether errors should fall like outage after round L, rather than after round 1.
    optimal: ClassVar[bool] = False
    margin: float | str | None = None

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        """The rule of round l < L, when the channel is not in outage."""
        return self.final()

    def final(self) -> Rule:
        raise NotImplementedError

    def resolved(self, link: Link) -> "Decoder":
        """This decoder with whatever the theory chooses for the link filled in."""
        return self

    def check(self, link: Link) -> None:
        """Refuse options that do not suit the link."""

    def may_accept(self, link: Link) -> bool:
        """Whether it can send ACK before round L, at a high SNR."""
        return link.L > 1 and self.early(link, _HIGH_SNR_DB, 1).can_accept(link)

    def undetected_exponent(self, link: Link, l: int) -> float:
        """What the theory guarantees for the undetected errors of round l < L."""
        return _theorem(link, l)

    def nack_exponent(self, link: Link, l: int) -> float:
        """The same for p(l), up to powers of log(snr)."""
        return _theorem(link, l)

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        if self.margin == "bias":
            threshold: dict[str, Any] = {"margin_bias": self.final().bias}
        else:
            threshold = {"margin": self.margin or 0.0}
        early = [self.early(link, snr_db, l)._replace(**threshold) for l in range(1, link.L)]
        return [*early, self.final()]

    @property
    def spec(self) -> str:
        values = {key: getattr(self, key) for key in _ORDER if hasattr(self, key)}
        return join_spec(self.name, {k: v for k, v in values.items() if v is not None})


@dataclass(frozen=True, kw_only=True)
class Sphere(Decoder):
    name = "sphere"

    def final(self) -> Rule:
        return Rule("SPHERE", must_answer=True)


@dataclass(frozen=True, kw_only=True)
class List(Sphere):
    name = "list"
    optimal = True
    gamma: float = 0.1
    exhaustive: bool | None = None

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        radius = link.dimension / 2 * (1 + self.gamma * log2_snr(snr_db))
        return Rule("LIST", radius=radius, exhaustive=bool(self.exhaustive))

    def undetected_exponent(self, link: Link, l: int) -> float:
        return _theorem(link, l, gamma=self.gamma)

    def nack_exponent(self, link: Link, l: int) -> float:
        """The list is also refused when the noise leaves it empty."""
        without_list = _theorem(link, l)
        return min(without_list, self.undetected_exponent(link, l) - without_list)


@dataclass(frozen=True, kw_only=True)
class Dfe(Decoder):
    name = "dfe"

    def final(self) -> Rule:
        return Rule("DFE", must_answer=True)

    def check(self, link: Link) -> None:
        if self.margin == "bias":
            raise checks.InputError("dfe has no finite bias; give its margin in bits")


@dataclass(frozen=True, kw_only=True)
class _Stack(Decoder):
    b: float = 0.6

    def final(self) -> Rule:
        return Rule("STACK", bias=self.b, must_answer=True)


@dataclass(frozen=True, kw_only=True)
class Coherent(_Stack):
    name = "coherent"
    optimal = True

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP")


@dataclass(frozen=True, kw_only=True)
class Timeout(_Stack):
    name = "timeout"
    limit: float | str = 100

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        if self.limit == "theorem":
            # The least zeta that the theorem allows: MTL zeta = f(r / l).
            exponent = dmtkit.dmt(link.M, link.N)(link.gain / l)
            radius = link.dimension / 2 + exponent * max(log2_snr(snr_db), 0)
            return Rule("STACK", bias=self.b, theorem_radius=radius)
        limit = self.limit
        if limit == "mean":
            limit = dmtkit.mean_timeout(link.M, link.N, link.T, link.L, snr_db, link.gain)
        return Rule("STACK", bias=self.b, limit=float(limit))

    def check(self, link: Link) -> None:
        if not isinstance(self.limit, str) and link.max_nodes < self.limit < math.inf:
            raise checks.InputError(
                f"limit={self.limit} is past the memory guard of {link.max_nodes} nodes; "
                "raise max_nodes, or write limit=inf"
            )


@dataclass(frozen=True, kw_only=True)
class Guarded(Timeout):
    name = "guarded"
    optimal = True
    guard: float | str | None = None
    growth: float | None = None
    limit: float | str = 5000

    def depth(self, link: Link, snr_db: float, l: int) -> float:
        if isinstance(self.guard, str):
            from dmtkit.forecast import matching_guard

            margin = 0 if isinstance(self.margin, str) else self.margin or 0
            return matching_guard(link.forecast(snr_db, l), link.forecast(snr_db, link.L), margin)
        return max((self.guard or 0) + (self.growth or 0) * log2_snr(snr_db), 0.0)

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return super().early(link, snr_db, l)._replace(guard=self.depth(link, snr_db, l))

    def may_accept(self, link: Link) -> bool:
        return Timeout(limit=self.limit).may_accept(link)

    def undetected_exponent(self, link: Link, l: int) -> float:
        if self.guard == "auto":
            return dmtkit.outage_exponent(link.M, link.N, link.L, link.channel)(link.gain)
        return _theorem(link, l, growth=self.growth or 0)

    def check(self, link: Link) -> None:
        super().check(link)
        if self.guard == "auto" and self.growth:
            raise checks.InputError("guard=auto sets its own growth; leave growth out")

    def resolved(self, link: Link) -> Decoder:
        guard, growth = self.guard or 0.0, self.growth or 0.0
        if self.guard is None and self.growth is None:
            target = dmtkit.arq_tradeoff(link.M, link.N, link.L, link.channel)(link.gain)
            shortfall = max(target - dmtkit.dmt(link.M, link.N)(link.gain), 0)
            growth = round(GROWTH_SAFETY * math.log(2) * shortfall, 1)
            if growth <= math.log(2) * shortfall and shortfall:
                growth = round(growth + 0.1, 1)
            guard = round(max(DEFAULT_GUARD - growth * log2_snr(20), 0.0), 1)
        return replace(self, guard=guard if guard or not growth else None, growth=growth or None)


DECODERS = {kind.name: kind for kind in (Timeout, Guarded, List, Sphere, Dfe, Coherent)}


def _amount(name: str, text: str) -> float:
    return checks.number(name, text, 0, 1e12)


def _guard(name: str, text: str) -> float | str:
    return checks.one_of(name, text, ("auto",)) if text.isalpha() else _amount(name, text)


def _limit(name: str, text: str) -> float | str:
    if text.isalpha():
        word = checks.one_of(name, text, ("theorem", "mean", "inf"))
        return math.inf if word == "inf" else word
    return checks.whole(name, text, 1, limits.MAX_STACK_NODES)


# How each option is read, in the order of the canonical spelling. None leaves it out of that.
_ORDER: dict[str, Callable[[str, str], Any]] = {
    "b": lambda _, text: _amount("the bias b", text),
    "gamma": _amount,
    "guard": _guard,
    "growth": _amount,
    "limit": _limit,
    "exhaustive": lambda name, text: truth(name, text) or None,
    "margin": lambda name, text: text if text == "bias" else _amount(name, text) or None,
}


def parse_decoder(spec: Any) -> Decoder:
    """
    >>> parse_decoder("timeout: limit=1e3, b=.40").spec
    'timeout:b=0.4,limit=1000'
    """
    kinds = {name: [field.name for field in fields(kind)] for name, kind in DECODERS.items()}
    name, options = split_spec("decoder", spec, kinds)
    return DECODERS[name](**{key: _ORDER[key](key, text) for key, text in options.items()})
