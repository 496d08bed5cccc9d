"""A batch of frames, as the aims see it."""

from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array


class Draws(NamedTuple):
    """A batch, which the aims change in place."""

    sent: Array  # frames x symbols, as places in the alphabet
    channel: Array  # frames x blocks x N x M
    noise: Array  # frames x L x T x N, complex


def energy(values: Array) -> Array:
    """The sum of the squared magnitudes of each frame's entries."""
    return np.square(np.abs(values)).reshape(len(values), -1).sum(axis=1)


def distinct_rows(steps: Array) -> tuple[Array, Array]:
    """Most steps come many times in a batch. It gives each once, and every row's place in those."""
    rows = np.ascontiguousarray(steps + 0.0)
    _, first, places = np.unique(rows.view(f"V{rows[0].nbytes}").ravel(), True, True)
    return rows[first], places
