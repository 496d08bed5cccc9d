"""Scaling a lattice to the power constraint."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate._kernels.matrix import real_array
from simulate.engine.set_up import report_set_up
from simulate.lattice.searches._lattice import Lattice
from simulate.lattice.searches.arithmetic import product
from simulate.lattice.searches.reduction import block_reduce
from simulate.lattice.searches.search import lll

# The estimate stops at this relative standard error (0.004 dB of power), or, for a lattice
# that is slow to search, once it has _LEAST_SAMPLES and has spent _ENOUGH_NODES.
_PRECISION = 1e-3
_LEAST_SAMPLES = 256
_ENOUGH_NODES = 2 * 10**8
_NODES_A_SEARCH = 2 * 10**8


# Past this many dimensions in one block, pruning costs over a tenth of a dB.
_WELL_PRUNED = 42


def transmitter_of(shaping: Array, pruned: bool) -> Any:
    """The kernel's lattice, whose `closest` gives the points that the transmitter subtracts."""
    lattice = Lattice(shaping, 0)
    if pruned:
        lattice.prune()
    return lattice


def _second_moment(reduced: Array, pruned: bool) -> float:
    """The mean squared coordinate over the transmitter's cell."""
    size, lattice = len(reduced), transmitter_of(reduced, pruned)
    rng = np.random.default_rng(0)
    powers, nodes, count = np.zeros(0), 0, 4
    while True:
        targets = product(rng.random((count, size)), reduced)
        try:
            points, spent = lattice.closest(targets, _NODES_A_SEARCH)
        except NodeBudgetError as error:
            raise InputError(
                f"this lattice cannot shape a code: {error}; use the transmitter pruned"
            ) from None
        powers, nodes = np.append(powers, np.square(targets - points).mean(axis=1)), nodes + spent
        precise = powers.std() <= _PRECISION * powers.mean() * math.sqrt(len(powers))
        if len(powers) >= _LEAST_SAMPLES and (precise or nodes > _ENOUGH_NODES):
            return float(powers.mean())
        needed = (powers.std() / powers.mean() / _PRECISION) ** 2
        needed = max(min(needed, len(powers) * _ENOUGH_NODES / nodes), _LEAST_SAMPLES)
        report_set_up(min(len(powers) / (1.2 * needed), 0.99))
        count = max(len(powers) // 2, 4)


@lru_cache(maxsize=128)
def _shaped(content: bytes, size: int, pruned: bool) -> Array:
    reduced = block_reduce(np.frombuffer(content).reshape(size, size))
    return reduced / math.sqrt(2 * _second_moment(reduced, pruned))


def shaping_lattice(basis: Any, *, pruned: bool = False) -> Array:
    """A strongly reduced basis of the lattice, scaled to second moment 1/2 a dimension.

    Args:
        basis: The basis vectors, as rows.
        pruned: Whether that is to hold for the pruned transmitter, and not for the Voronoi cell.

    Returns:
        A square basis, as rows.

    Example:
        >>> side = shaping_lattice(basis=[[1]]).item()
        >>> round(side**2 / 12, 2)
        0.5
    """
    rows = real_array("the basis", basis)
    if lll(rows).shape != (len(rows), len(rows)):
        raise InputError("a shaping lattice needs a square basis, not {} x {}".format(*rows.shape))
    return _shaped(rows.tobytes(), len(rows), bool(pruned)).copy()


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
    return _moment_of(shaping_lattice(basis))


def _moment_of(shaping: Array) -> float:
    return math.exp(-2 * np.linalg.slogdet(shaping)[1] / len(shaping)) / 2


def pruning_trouble(shaping: Array) -> str:
    """What the pruned transmitter loses in a lattice that it cannot split, if that is much."""
    size, widest = len(shaping), Lattice(shaping, 0).widest
    if widest <= _WELL_PRUNED:
        return ""
    ball = math.exp(2 * math.lgamma(size / 2 + 1) / size) / (math.pi * (size + 2))
    return (
        f"this lattice has a block of {widest} dimensions, too many to search well: the pruned "
        f"transmitter needs {10 * math.log10(_moment_of(shaping) / ball):.2f} dB more power than "
        "an ideal one; use a direct sum of smaller lattices, as loeliger is"
    )
