"""What a decoder does in one round, and what the theory makes of that."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from dmtkit._support.checks import InputError
from simulate.link.options import LinkOptions

if TYPE_CHECKING:
    from dmtkit.forecast import Acceptance

DETECTORS = ("ML", "ZF", "MMSE", "SIC", "KBEST", "EP")
# Result files hold a search as its place here, so new ones go last.
SEARCHES = (
    "SKIP",
    "STACK",
    "LIST",
    "SPHERE",
    "DFE",
    *DETECTORS[:5],
    "FANO",
    "BOUND",
    "PRINTED_BOUND",
    "OWN",
    "OWN_ACK",
    *DETECTORS[5:],
)
_SEQUENTIAL = ("STACK", "FANO", "OWN_ACK")
# The searches that read each option. Those that are not named here serve every search.
_READ_BY = {
    "bias": (*_SEQUENTIAL, "BOUND", "PRINTED_BOUND"),
    "limit": (*_SEQUENTIAL, "KBEST", "EP"),
    **dict.fromkeys(("theorem_radius", "guard", "phi", "zeta"), ("STACK", "FANO")),
    **dict.fromkeys(("radius", "exhaustive"), ("LIST",)),
    "step": ("FANO",),
    "slack": ("SPHERE",),
    "reduces": ("ZF", "MMSE", "SIC"),
    "clip": DETECTORS,
    **dict.fromkeys(("detector", "vouched"), ("OWN",)),
    "judge": ("OWN_ACK",),
    "passes": ("ML", "MMSE", "KBEST", "EP", "OWN"),
    "damping": ("EP",),
}


class Rule(NamedTuple):
    """What the receiver does in one round. A run refuses an option that its search does not use.

    Args:
        search: "STACK", "FANO", "SPHERE", "LIST", "DFE", or "SKIP" to send NACK without a search. A
            QAM code also has "ML", "ZF", "MMSE", "SIC", "KBEST" and "EP".
        bias: Of a stack or Fano search.
        limit: The stack nodes after which it gives up, K-best's paths, or EP's iterations.
        theorem_radius: If positive, Theorem 2's bound with this squared radius is a limit too.
        guard: The depth to clear below the first leaf; negative for none.
        radius: Of a list, squared.
        exhaustive: Whether a list is finished after its second point.
        margin: Bits added to the outage threshold.
        margin_bias: If positive, that threshold is on the paper's R_b for this bias.
        must_answer: Whether running out of nodes is an error, and not a NACK.
        crc: For a QAM code: whether ACK is sent just when the answer is right.
        reduces: Whether "ZF", "MMSE" or "SIC" works in a reduced basis.
        step: Of a Fano search's threshold.
        phi: If positive, the bias is the paper's variable one, with this factor and `zeta`.
        slack: If positive, "SPHERE" is pruned: a path may use this share of the radius at once, and
            more with each two levels.
        zeta: The variable bias's exponents, for the smallest eigenvalue first.
        detector: For the search "OWN", which `own_detector` sets up: a name and a function.
        vouched: Whether the user vouches for that function.
        clip: The largest size of an LLR, where a detector gives those.
        judge: For the search "OWN_ACK", which `own_ack` sets up: what decides on its first leaf.
        passes: With `fec`: how often the detector and the decoder may take turns in a round.
        damping: The share of its old belief that EP keeps in each iteration.

    Example:
        >>> Rule(search="STACK", bias=0.6, limit=100).guard
        -1.0
    """

    # The fields up to `zeta` are those of `Rule` in engine/_rounds.pxd, in order.
    search: str
    bias: float = 0.0
    limit: float = math.inf
    theorem_radius: float = 0.0
    guard: float = -1.0
    radius: float = 0.0
    exhaustive: bool = False
    margin: float = 0.0
    margin_bias: float = 0.0
    must_answer: bool = False
    crc: bool = False
    reduces: bool = False
    step: float = 2.0
    phi: float = 0.0
    slack: float = 0.0
    zeta: tuple[float, ...] = ()
    detector: tuple[str, Callable[..., Any]] | None = None
    vouched: bool = False
    clip: float = math.inf
    judge: Any = None
    passes: int = 1
    damping: float = 0.9

    def can_accept(self, link: LinkOptions) -> bool:
        """A sequential search needs m nodes to reach a leaf."""
        is_sequential = self.search in _SEQUENTIAL
        return self.search != "SKIP" and (not is_sequential or self.limit >= link.dimension)

    @property
    def needs_papers_link(self) -> bool:
        """Whether it uses the paper's formulas for a lattice code under incremental redundancy."""
        return bool(self.phi) or "BOUND" in self.search

    @property
    def acceptance(self) -> "Acceptance":
        """As far as the forecast knows it."""
        from dmtkit.forecast import Acceptance

        known = Acceptance(max(self.guard, 0), max(self.radius, 0), self.margin, self.margin_bias)
        return known.with_guards(self.judge.guards) if self.judge else known


def check_options(rules: Sequence[Rule], decoder: str) -> None:
    """Refuse an option that would have no effect."""
    for rule in rules:
        for option, searches in _READ_BY.items():
            value = getattr(rule, option)
            is_set = value >= 0 if option == "guard" else value != Rule._field_defaults[option]
            # The paper's outage test takes its bias from the last rule.
            sets_margin = option == "bias" and any(x.margin_bias == value for x in rules)
            if is_set and rule.search not in searches and not sets_margin:
                users = " and ".join(search for search in searches if search != "OWN_ACK")
                raise InputError(
                    f"the decoder {decoder} gives {option} to the search {rule.search}, which does "
                    f"not use it; it is for {users or 'own_ack'}"
                )


def calls_a_function(rules: Sequence[Rule]) -> bool:
    """Whether one of the user's takes part. No result file can hold that."""
    return any(rule.search in ("OWN", "OWN_ACK") for rule in rules)


def aim_of(rules: Sequence[Rule]) -> "tuple[Acceptance | None, ...]":
    """All that a decoder's probes depend on. None stands for a round with no search."""
    return tuple(None if rule.search == "SKIP" else rule.acceptance for rule in rules[:-1])


def answers_early(link: LinkOptions, rules: Sequence[Rule]) -> bool:
    """Whether any rule but the last can send ACK."""
    return any(rule.can_accept(link) for rule in rules[:-1])


def errs_early(link: LinkOptions, rules: Sequence[Rule]) -> bool:
    """Whether such an ACK can be wrong."""
    return any(rule.can_accept(link) and not rule.crc for rule in rules[:-1])
