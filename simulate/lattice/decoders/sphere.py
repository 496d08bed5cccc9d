"""The sphere decoder."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from dmtkit._support import checks
from simulate.lattice.model import is_lattice
from simulate.link import Decoder, Link, Rule
from simulate.link.part import Reader, built_in


def pruning_slack(dimension: int, loss: float) -> float:
    """The slack at which pruning cuts off a point in a random direction with this probability.

    The shares of its squared distance after each two levels are sorted uniform numbers. So that
    is the probability of Smirnov's one-sided test.

    >>> round(pruning_slack(4, 0.1), 6)
    0.9
    """
    from scipy.special import smirnovi

    return float(smirnovi(dimension // 2 - 1, loss)) if dimension > 2 else 0.0


@built_in
@dataclass(frozen=True, kw_only=True)
class Sphere(Decoder):
    """Answers in the first round that is not in outage, with the closest point.

    With `prune` it skips unlikely branches, and misses that point at most about so often.
    """

    name = "sphere"
    legend_name = "Sphere"
    option_meanings: ClassVar[Mapping[str, str]] = {
        "prune": "the chance of missing the closest point that a quicker search may take",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "prune": lambda name, text: checks.number(name, text, 0, 0.9) or None,
        **Decoder.readers,
    }
    prune: float | None = None

    def final(self) -> Rule:
        return Rule("SPHERE", must_answer=True)

    def check(self, link: Link) -> None:
        if self.prune and not is_lattice(link):
            raise checks.InputError("prune is for the lattice code; with a QAM code, use kbest")

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        slack = pruning_slack(link.dimension, self.prune) if self.prune else 0.0
        return [
            rule._replace(slack=slack) if slack and rule.search == "SPHERE" else rule
            for rule in super().rules(link, snr_db)
        ]
