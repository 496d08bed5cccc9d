"""The stack decoder, with an ACK rule that the user writes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import join_spec
from simulate.link import Decoder, Link, Rule, limits
from simulate.link.options import log2_snr
from simulate.link.own import OwnDecoder, label_of, parameters_of, required_names

if TYPE_CHECKING:
    from simulate.engine.judge import Judge

ARGUMENTS = ("gap", "distance", "nodes", "information", "round", "snr_db", "rate")
_DEFAULTS = {"b": 0.6, "depth": 12, "limit": 5000, "margin": None}
_DIGEST_SNR_DB = 20


@dataclass(frozen=True, kw_only=True)
class OwnAck(OwnDecoder):
    """Whatever its rule, it errs no more than one that always accepts. Its NACKs have no bound."""

    optimal = True
    wanted: tuple[str, ...] = ()
    b: float = 0.6
    depth: float = 12
    limit: float = 5000

    def check(self, link: Link) -> None:
        if link.fec:
            raise InputError(f"with fec, ACK follows the CRC; {self.name} is for a link without")
        if self.limit > link.max_nodes:
            raise InputError(
                f"limit={self.limit} is past the memory guard of {link.max_nodes} nodes; "
                "raise max_nodes"
            )

    def _judge(self, link: Link, snr_db: float, rate: float, l: int) -> "Judge":
        from simulate.engine.judge import Judge

        return Judge(
            name=self.name,
            function=self.function,
            wanted=self.wanted,
            depth=self.depth,
            limit=self.limit,
            dimension=link.dimension,
            round=l,
            snr_db=snr_db,
            rate=rate,
        )

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        judge = self._judge(link, snr_db, link.rate_at(snr_db), l)
        return Rule("OWN_ACK", bias=self.b, limit=self.limit, judge=judge)

    def final(self) -> Rule:
        return Rule("STACK", bias=self.b, must_answer=True)

    def may_accept(self, link: Link) -> bool:
        return link.L > 1 and self.limit >= link.dimension

    def nack_exponent(self, link: Link, l: int) -> float:
        return math.nan

    def _hash_of_answers(self, link: Link) -> str:
        import numpy as np

        from simulate.engine.black_box import digest_of

        margin = -1 if self.margin == "bias" else self.margin or 0
        options = np.array([self.b, self.depth, self.limit, margin], float)
        rate = link.rate or link.gain * log2_snr(_DIGEST_SNR_DB)
        judges = [self._judge(link, _DIGEST_SNR_DB, rate, l) for l in range(1, link.L)]

        def answers() -> Any:
            return np.concatenate([options, *(judge.fixed_answers() for judge in judges)])

        return digest_of(lambda: (answers(), answers()))


def _wanted_by(rule: Callable[..., Any]) -> tuple[str, ...]:
    parameters = parameters_of(rule)
    for name in required_names(rule):
        checks.one_of("argument of an ACK rule", name, ARGUMENTS)
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        return ARGUMENTS
    return tuple(parameter.name for parameter in parameters if parameter.name in ARGUMENTS)


def own_ack(
    rule: Callable[..., Any],
    *,
    b: float = 0.6,
    depth: float = 12,
    limit: int = 5000,
    margin: float | str | None = None,
    name: str | None = None,
) -> Decoder:
    """The stack decoder, which before round L sends ACK when your rule says so.

    The rule is asked about the frames that are not in outage, and whose search found a leaf.

    Args:
        rule: It gives True or False for each frame. It takes any of these arrays by name:
            `gap`, by how much the leaf's metric beats that of the next leaf that the search finds,
            or `depth` if none is nearer; `distance`, the leaf's squared distance; `nodes`, those
            that led to it; and `information`, in bits per channel use so far. It may also take the
            numbers `round`, `snr_db` and `rate`. It must judge each frame alone.
        b: The search's bias.
        depth: How far below the leaf to look for the gap. A deeper search takes more nodes.
        limit: The nodes after which the search ends. The gap is then as far as it had got.
        margin: Bits that the outage test asks for beyond the rate, or "bias" for the paper's test.
        name: Its label. By default that is the rule's name, with the options that you changed.

    Returns:
        A decoder for `sweep`.

    Example:
        >>> import simulate
        >>> guard = simulate.own_ack(lambda gap: gap > 3, name="mine")
        >>> results = simulate.sweep(T=1, snr_db=15, decoders=[guard, "guarded:guard=3"])
        >>> bool(results.errors[0] == results.errors[1])
        True
    """
    if not callable(rule) or isinstance(rule, type):
        raise InputError(f"an ACK rule is a function, such as lambda gap: gap > 7, not {rule!r}")
    options = {
        "b": checks.number("the bias b", b, 0, 1e12),
        "depth": checks.number("depth", depth, 0, 1e6),
        "limit": checks.whole("limit", limit, 1, limits.MAX_STACK_NODES),
        "margin": Decoder.readers["margin"]("margin", str(margin or 0)),
    }
    shown = {key: x for key, x in options.items() if x != _DEFAULTS[key] and name is None}
    text = join_spec(label_of(rule, name), shown)
    return OwnAck(function=rule, text=text, wanted=_wanted_by(rule), **options)
