"""What the importance samplers of all families share."""

import threading
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

import numpy as np

from dmtkit._support.arrays import Array

# The share of true frames, which bounds every weight by its inverse.
PLAIN_SHARE = 0.1
# Of the frames that aim at errors, the share that keeps its true noise.
QUIET_SHARE = 0.3
# Held while a mixture is built, or every thread would build it for its first batch.
building = threading.Lock()


Component = TypeVar("Component")


class Mixture(Generic[Component]):
    """A mixture proposal, from pairs of a share and a component. None is the true law.

    A draw comes from one component, and its weight divides by the density of all. That is the
    balance heuristic of multiple importance sampling.
    """

    def __init__(self, parts: Iterable[tuple[float, Component | None]]) -> None:
        shares, self._components = zip(*parts, strict=True)
        self._shares = np.array(shares, float)

    def picks(self, count: int, rng: np.random.Generator) -> list[tuple[Component, Array]]:
        """Each component that was picked, with its places among so many draws."""
        picked = rng.choice(len(self._shares), count, p=self._shares / self._shares.sum())
        chosen = ((self._components[k], np.flatnonzero(picked == k)) for k in np.unique(picked))
        return [(component, places) for component, places in chosen if component is not None]

    def density(self, ratio: Callable[[Component], Array]) -> Any:
        """Over the true density: the sum of each share times its component's `ratio` to that."""
        parts = zip(self._shares, self._components, strict=True)
        return sum(share if x is None else share * ratio(x) for share, x in parts if share)


def refitted(shares: Array, ratios: Array, weights: Array) -> Array:
    """One step of expectation-maximisation, for mixtures of the same members.

    `shares` is members x mixtures, `ratios` has each member's density at each draw, and `weights`
    is draws x mixtures. A member's new share is the weight of the draws that it accounts for.
    """
    return shares * (ratios.T @ (weights / (ratios @ shares + 1e-300)))


def defensive(shares: Array, even_share: float) -> Array:
    """The mixtures normalised, with this much of each spread over all members."""
    return (1 - even_share) * shares / shares.sum(axis=0) + even_share / len(shares)


def bounded_exp(logs: Array) -> Array:
    """e^690 is 5e299, so sums of these stay finite. A frame so likely has no weight left anyway."""
    return np.exp(np.minimum(logs, 690))


def round_shares(L: int) -> list[float]:
    """Round L's errors are every decoder's, so it gets half the frames."""
    return [1 / 2 / (L - 1)] * (L - 1) + [1 / 2] if L > 1 else [1.0]


def worst_first(scores: Array, *, older_ties: bool = False) -> Array:
    """The order of falling scores, in which equal ones keep their places on every processor.

    A code's symmetries give many rivals one score but for its last digits, which depend on the
    processor. Up to format 5 those broke the ties, and stored frames still need that.
    """
    return np.argsort(-(scores if older_ties else scores.round(6)), kind="stable")
