"""The user's ACK rule in one round. It judges the first leaf of a stack search."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import GuardTable
from simulate.engine.black_box import answer_of, as_acks
from simulate.link import Rule

# The grid on which a rule is tried out: bits over outage, squared distances as shares of the
# largest that matters, and gaps as shares of the depth.
_SPARE_BITS = 0.25 * 1.3 ** np.arange(24) - 0.2
_DISTANCES, _GAPS = (np.arange(32) + 0.5) / 32, np.linspace(0, 1, 25)
_DIGEST_FRAMES = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Judge:
    name: str
    function: Callable[..., Any]
    wanted: Collection[str]  # the arguments that it takes
    depth: float
    limit: float
    dimension: int
    round: int
    snr_db: float
    rate: float

    def acks(self, **found: Array) -> Array:
        """From the gap, distance, nodes and information of some frames."""
        known = found | {"round": self.round, "snr_db": self.snr_db, "rate": self.rate}
        return answer_of(
            f"the ACK rule {self.name}",
            partial(self.function, **{name: known[name] for name in self.wanted}),
            partial(as_acks, count=len(found["gap"])),
        )

    def verdicts(self, decisions: Array, information: Array) -> Array:
        """The ACKs, from the kernel's decisions for `searches_of`, which are the last axis."""
        first, deep = decisions[..., 0], decisions[..., -1]
        acks, has_leaf = np.zeros(first.shape, bool), first["ack"] != 0
        if has_leaf.any():
            first, deep = first[has_leaf], deep[has_leaf]
            reached = np.minimum(deep["edge"] - deep["distance"], self.depth)
            acks[has_leaf] = self.acks(
                gap=np.where(deep["ack"], self.depth, reached),
                distance=first["distance"].copy(),
                nodes=first["nodes"].copy(),
                information=np.broadcast_to(information, has_leaf.shape)[has_leaf],
            )
        return acks

    @cached_property
    def guards(self) -> GuardTable:
        """The least gap that it accepts, after a short search or a long one. It aims the probes."""
        distances, gaps = 3 * self.dimension * _DISTANCES, self.depth * _GAPS
        nodes = np.geomspace(self.dimension, max(self.limit, self.dimension), 3).round().astype(int)
        grid = np.meshgrid(self.rate + _SPARE_BITS, distances, gaps, nodes, indexing="ij")
        names = ("information", "distance", "gap", "nodes")
        acks = self.acks(**{name: x.ravel() for name, x in zip(names, grid, strict=True)})
        least = np.where(acks.reshape(grid[0].shape), grid[2], np.inf).min(axis=(2, 3))
        return GuardTable(tuple(_SPARE_BITS), tuple(distances), tuple(map(tuple, least)))

    def fixed_answers(self) -> Array:
        """To findings that never change."""
        gap, distance, nodes, spare = np.random.default_rng(0).random((4, _DIGEST_FRAMES))
        return self.acks(
            gap=np.minimum(1.25 * gap, 1) * self.depth,
            distance=2 * self.dimension * distance,
            nodes=(self.dimension * max(self.limit / self.dimension, 1) ** nodes).astype(int),
            information=self.rate + 40 * spare**2,
        )


def searches_of(rule: Rule) -> list[Rule]:
    """The compiled rules behind a rule: up to the first leaf and, for the gap, on to the depth."""
    if not rule.judge:
        return [rule]
    first = rule._replace(search="STACK", judge=None)
    return (
        [first, first._replace(guard=rule.judge.depth)] if "gap" in rule.judge.wanted else [first]
    )
