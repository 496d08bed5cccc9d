"""What a frame's symbols are drawn from, and how they are labelled, sliced and detected.

A frame holds each symbol as its place in `points`. Coordinates are in the units of `grid`, whose
levels lie 1 apart, and all is real as in `soft`.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from simulate.link import Rule
from simulate.qam import soft
from simulate.qam.detectors._points import search_points
from simulate.qam.labels import nr_levels
from simulate.qam.modulation import Points, grid_of


class Alphabet:
    """Square QAM or BPSK, whose `points` are the levels of one real symbol."""

    def __init__(self, name: Any) -> None:
        self.grid, levels = grid_of(name), np.arange(grid_of(name).levels)
        self.points: Array = (levels - levels[-1] / 2)[:, None]
        self.labels: Array = (levels ^ (levels >> 1)).astype(np.int8)

    def draw(self, rng: np.random.Generator, count: int, size: int) -> Array:
        """For frames of `size` real symbols."""
        choices, width = self.points.shape
        return rng.integers(choices, size=(count, size // width), dtype=self.labels.dtype)

    def coordinates(self, sent: Array) -> Array:
        return sent - (self.grid.levels - 1) / 2

    def nearest(self, coordinates: Array) -> Array:
        top = self.grid.levels - 1
        return np.rint(np.clip(coordinates + top / 2, 0, top)).astype(np.int8)

    def errors(self, found: Array, sent: Array) -> tuple[Array, Array]:
        """The wrong bits and the wrong symbols of each frame."""
        flipped = self.labels[found] ^ self.labels[sent]
        starts = np.arange(0, sent.shape[1], self.grid.width // self.points.shape[1])
        symbols = np.logical_or.reduceat(flipped != 0, starts, axis=1)
        return np.bitwise_count(flipped).sum(axis=1), symbols.sum(axis=1)

    def mapped(self, bits: Array) -> Array:
        """What a coded link sends for the bits along the last axis."""
        return nr_levels(bits, self.grid)


class PointSet(Alphabet):
    """Any complex points. The place of each is its label."""

    def __init__(self, name: Points) -> None:
        self.grid = grid_of(name)
        values = np.asarray(name.values) / (math.sqrt(name.energy) * self.grid.spacing)
        self.points, self.labels = values[:, None].view(float), np.arange(len(values), dtype="i2")

    def coordinates(self, sent: Array) -> Array:
        return self.points[sent].reshape(*sent.shape[:-1], 2 * sent.shape[-1])

    def nearest(self, coordinates: Array) -> Array:
        estimates = coordinates.clip(-1e6, 1e6)[:, None]
        return self._each_alone(estimates, np.ones(coordinates.shape), 0)[0][:, 0]

    def mapped(self, bits: Array) -> Array:
        places = np.arange(len(self.points).bit_length() - 1)[::-1]
        return bits.reshape(*bits.shape[:-1], -1, len(places)) @ 2**places

    def _each_alone(self, estimates: Array, precisions: Array, clip: float) -> tuple[Array, Array]:
        """Labels and LLRs of symbols that cost the sum of precision * (estimate - x)^2."""
        count, vectors, size = estimates.shape
        scales = np.sqrt(precisions).reshape(-1, 1, 2)
        pairs = estimates.reshape(count, vectors, -1, 2).swapaxes(1, 2).reshape(-1, vectors, 2)
        targets, stop = np.ascontiguousarray(pairs * scales), np.zeros(1, np.int8)
        found, llrs, _ = search_points(
            scales * np.eye(2), targets, self.points, 0, clip, 9999, stop
        )
        found, llrs = (
            x.reshape(count, size // 2, vectors, -1).swapaxes(1, 2) for x in (found, llrs)
        )
        return found[..., 0], llrs

    def detect(
        self, A: Array, y: Array, rule: Rule, max_nodes: int, stop: Array, avoided: Any = None
    ) -> tuple[Array, Array, Array]:
        """Labels, LLRs up to the rule's clip, and nodes. A clip of 0 is quickest.

        `ml` passes over each channel's `avoided` vector.
        """
        if rule.search != "ML":
            estimates = soft.linear_estimates(A, y, self.grid, rule)
            return *self._each_alone(*estimates, rule.clip), np.full(y.shape[:2], A.shape[2] // 2)
        R, filters, columns = soft.sorted_triangles(A, self.grid, width=2)
        ridge, order, targets = 0.5 / self.grid.variance, columns[:, ::2] // 2, y @ filters
        avoided = None if avoided is None else np.take_along_axis(avoided, order, 1)
        found, llrs, nodes = search_points(
            R, targets, self.points, ridge, rule.clip, max_nodes, stop, avoided
        )
        back = np.argsort(order, axis=1)[:, None]
        return (
            np.take_along_axis(found, back, 2),
            np.take_along_axis(llrs, back[..., None], 2),
            nodes,
        )

    def llrs(self, A: Array, y: Array, rule: Rule, max_nodes: int, stop: Array) -> Array:
        """Of the bits that `mapped` takes, for all vectors in a row."""
        _, llrs, nodes = self.detect(A, y, rule, max_nodes, stop)
        if (nodes > max_nodes).any():
            raise soft.out_of_nodes(max_nodes)
        return llrs.ravel()


@lru_cache(maxsize=64)
def alphabet_of(name: Any) -> Alphabet:
    return PointSet(name) if isinstance(name, Points) else Alphabet(name)
