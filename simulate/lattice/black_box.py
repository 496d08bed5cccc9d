"""The user's own decoder on a lattice link: what it gets, and what it must give."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.black_box import answer_of, as_acks, as_numbers
from simulate.link import Rule

_SPREAD = 128  # of the coordinates that are sent
# No decoder is right by a step this long, and its digits would not tell.
_LONGEST_STEP = 2.0**30
_DIGEST_FRAMES = 100


class Batch(NamedTuple):
    y: Array  # n x m
    basis: Array  # n x m x m, with vectors as rows
    z: Array  # n x m
    weight: Array  # n


class Answers(NamedTuple):
    z: Array
    acks: Array
    nodes: Array


def coordinates_of(uniform: Array) -> Array:
    """The point that each frame sends, from the last digits of its uniform numbers.

    A lattice looks alike from each of its points, so any will do that a decoder cannot guess.
    """
    return np.floor(uniform * 2.0**45 % 1 * 2 * _SPREAD) - _SPREAD


def _as_answers(answer: object, shape: tuple[int, ...]) -> Answers:
    parts = answer if isinstance(answer, tuple) else (answer,)
    if not 1 <= len(parts) <= 3:
        raise ValueError(f"it gave {len(parts)} things, and must give z, or (z, ack, nodes)")
    z, acks, nodes = (*parts, None, None)[:3]
    z = as_numbers(z, shape, "coordinates")
    if z.dtype.kind == "c" or not np.isfinite(z).all() or abs(z - np.rint(z)).max() > 1e-6:
        raise ValueError("it must give whole numbers z, and not the point z @ basis")
    nodes = shape[1] if nodes is None else nodes
    nodes = np.full(shape[0], nodes) if np.ndim(nodes) == 0 else nodes
    nodes = as_numbers(nodes, shape[:1], "node counts")
    if not ((nodes >= 0) & (nodes <= 1e15)).all():
        raise ValueError("its node counts must be from 0 to 1e15")
    acks = as_acks(True if acks is None else acks, shape[0])
    return Answers(np.rint(z.astype(float)), acks, np.rint(nodes).astype(np.int64))


def answers_of(rule: Rule, y: Array, basis: Array) -> Answers:
    assert rule.detector
    name, function = rule.detector
    read = partial(_as_answers, shape=y.shape)
    return answer_of(f"the decoder {name}", partial(function, y, basis), read)


def is_other_message(steps: Array, transform: Array, generator: Array, shaping: Array) -> Array:
    """Whether a step in each frame's reduced basis leaves the shaping lattice."""
    points = (steps[:, None] @ transform)[:, 0] @ generator
    coordinates = np.linalg.solve(shaping.T, points.T).T
    rest = np.square((coordinates - np.rint(coordinates)) @ shaping).sum(axis=1)
    tolerance = 1e-6 * np.square(generator).sum(axis=1).min()
    return (rest > tolerance) | (abs(steps).max(axis=1) > _LONGEST_STEP)


def fixed_answers(size: int, rules: Sequence[Rule]) -> tuple[Array, Array]:
    """Twice, on lattices that never change. They are nearly orthogonal, so that any search ends."""
    rng, count = np.random.default_rng(0), _DIGEST_FRAMES
    basis = np.eye(size) + rng.normal(0, 0.3 / size**0.5, (count, size, size))
    basis *= np.linspace(2.5, 5, count)[:, None, None]
    z = coordinates_of(rng.random((count, 1, size)))
    y = (z @ basis)[:, 0] + rng.normal(0, 0.5**0.5, (count, size))

    def answers() -> Array:
        found = [answers_of(rule, y.copy(), basis.copy()) for rule in rules if rule.detector]
        return np.hstack([np.column_stack(each) for each in found]) + 0.0

    return answers(), answers()
