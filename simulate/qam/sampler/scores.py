"""The scores that lead the sampler `levels` to the channels on which QAM symbols are confused."""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Score
from simulate.fading.front_end import gain_at
from simulate.link import Link, Rule
from simulate.qam.layout import Layout, layout_of
from simulate.qam.sampler._scores import KNOTS, Scorer

Use = tuple[int, int, int, float]  # its matrix, its column of the codeword, its round and its power
_MOST_SYMBOL_STEPS = 49


def score_kinds(layout: Layout, rule: Rule) -> tuple[str, ...]:
    """A detector that is neither linear nor exact may fail as either does, and gets both scores."""
    is_linear = rule.search in ("ZF", "MMSE") and not rule.reduces
    if is_linear or layout.is_orthogonal(1):
        return ("linear",)
    return ("joint",) if rule.search in ("ML", "SPHERE") else ("joint", "linear")


def _symbol_steps(layout: Layout) -> tuple[Array, Array]:
    """The shortest differences of two points, from 0 on, and how often a point has each."""
    points = layout.alphabet.points
    if len(points) > 256:  # those around some of the points tell as much
        points = points[np.argsort(np.square(points).sum(axis=1), kind="stable")[:256]]
    differences = (points - points[:, None]).reshape(-1, points.shape[1]).round(9) + 0.0
    steps, counts = np.unique(differences, axis=0, return_counts=True)
    order = np.argsort(np.square(steps).sum(axis=1), kind="stable")[:_MOST_SYMBOL_STEPS]
    return steps[order], counts[order] / len(points)


def _near_steps(layout: Layout, most: int) -> tuple[Array, Array]:
    """The differences of symbol vectors that are likeliest to be confused, but for their negatives.

    They come with how often each is possible, over how often a symbol has a nearest neighbour.
    """
    each, chances = _symbol_steps(layout)
    steps, rooms = np.zeros((1, 0)), np.ones(1)
    for _ in range(layout.size // each.shape[1]):
        steps = np.hstack([steps.repeat(len(each), axis=0), np.tile(each, (len(steps), 1))])
        rooms = np.outer(rooms, chances).ravel()
        firsts = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)]
        rank = np.where(firsts < 0, np.inf, np.square(steps).sum(axis=1) / rooms).round(6)
        kept = np.argsort(rank, kind="stable")[: min(most + 1, (firsts >= 0).sum())]
        steps, rooms = steps[kept], rooms[kept]
    energies = np.square(each).sum(axis=1)
    nearest = chances[np.isclose(energies, energies[1])].sum()
    return steps[1:] / np.sqrt(energies[1]), 2 * rooms[1:] / nearest


def _decay(layout: Layout) -> float:
    """c, for which a symbol is taken for its nearest neighbour about as often as exp(-c SINR)."""
    return layout.prior * float(np.square(_symbol_steps(layout)[0][1]).sum()) / 4


@lru_cache(maxsize=64)
def _scorer(
    layout: Layout, worth: Callable[[Layout, Array], Array], most_steps: int, knows_noise: bool
) -> Scorer:
    """Once the noise is known, only the nearest step counts."""
    table = worth(layout, KNOTS)
    steps, rooms = _near_steps(layout, most_steps)
    width = layout.alphabet.points.shape[1]
    return Scorer(
        layout.basis, table, steps, rooms, _decay(layout) * (100 if knows_noise else 1), width
    )


def score_of(
    link: Link,
    snr_db: float,
    of_white: Callable[[Array], Array],
    codewords: Iterable[tuple[float, list[Use]]],
    worth: Callable[[Layout, Array], Array],
    most_steps: int,
    places: Array | None = None,
) -> Score:
    """The weighted sum, over these codewords and their real symbols, of the `worth` of an SINR.

    With steps it is the SINR of a joint detector, and with none that of a linear one. With the
    `places` of its uses among a frame's, the score takes the noise itself, and not its loudness.
    """
    layout = layout_of(link)
    rows = [
        (*use, weight * (place == len(uses)))
        for weight, uses in codewords
        for place, use in enumerate(uses, 1)
    ]
    uses, weights = np.array(rows)[:, :3].astype(np.int64), np.array(rows, float)[:, 3:].copy()
    scorer = _scorer(layout, worth, most_steps, places is not None)
    weights[:, 0] = np.sqrt(gain_at(link, snr_db) / layout.prior * weights[:, 0])

    def score(white: Array, noise: Array) -> Array:
        matrices = np.ascontiguousarray(of_white(white), complex).view(float)
        if places is None:
            return scorer.scores(matrices, noise**-0.5, None, uses, weights)
        heard = noise.reshape(len(noise), -1, link.N).take(places, axis=1).view(float)
        return scorer.scores(matrices, np.ones((len(noise), link.L)), heard, uses, weights)

    return score
