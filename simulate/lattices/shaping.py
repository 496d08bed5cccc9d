"""Scaling a lattice to the power constraint."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels import kernels
from simulate._kernels.budget import NodeBudgetError
from simulate.lattices.arithmetic import product
from simulate.lattices.reduction import block_reduce
from simulate.lattices.search import lll

# The estimate stops at this relative standard error (0.004 dB of power), or, for a lattice
# that is slow to search, once it has _LEAST_SAMPLES and has spent _ENOUGH_NODES.
_PRECISION = 1e-3
_LEAST_SAMPLES = 256
_ENOUGH_NODES = 2 * 10**8
_NODES_A_SEARCH = 2 * 10**8


def _second_moment(reduced: Array) -> float:
    """The mean squared coordinate over the Voronoi cell, by exact closest-point search."""
    size, lattice = len(reduced), kernels.Lattice(reduced, 0)
    rng = np.random.default_rng(0)
    powers, nodes, count = np.zeros(0), 0, 4
    while True:
        targets = product(rng.random((count, size)), reduced)
        try:
            points, spent = lattice.closest(targets, _NODES_A_SEARCH)
        except NodeBudgetError as error:
            raise InputError(f"this lattice cannot shape a code: {error}") from None
        powers, nodes = np.append(powers, np.square(targets - points).mean(axis=1)), nodes + spent
        precise = powers.std() <= _PRECISION * powers.mean() * math.sqrt(len(powers))
        if len(powers) >= _LEAST_SAMPLES and (precise or nodes > _ENOUGH_NODES):
            return float(powers.mean())
        count = max(len(powers) // 2, 4)


@lru_cache(maxsize=16)
def _shaped(content: bytes, size: int) -> Array:
    reduced = block_reduce(np.frombuffer(content).reshape(size, size))
    return reduced / math.sqrt(2 * _second_moment(reduced))


def shaping_lattice(basis: Any) -> Array:
    """A strongly reduced basis of the lattice, scaled to second moment 1/2 a dimension.

    Args:
        basis: The basis vectors, as rows.

    Returns:
        A square basis, as rows.

    Example:
        >>> side = shaping_lattice(basis=[[1]]).item()
        >>> round(side**2 / 12, 2)
        0.5
    """
    rows = kernels.real_array("the basis", basis)
    if lll(rows).shape != (len(rows), len(rows)):
        raise InputError("a shaping lattice needs a square basis, not {} x {}".format(*rows.shape))
    return _shaped(rows.tobytes(), len(rows)).copy()


def normalised_second_moment(basis: Any) -> float:
    """G, the second moment a dimension at unit volume, estimated to about 0.1%.

    Args:
        basis: The basis vectors, as rows.

    Returns:
        G. It is 1/12 for a cube, and less for a rounder cell.

    Example:
        >>> round(normalised_second_moment(basis=[[1, 0], [0, 1]]), 3)
        0.083
    """
    shaping = shaping_lattice(basis)
    return math.exp(-2 * np.linalg.slogdet(shaping)[1] / len(shaping)) / 2
