"""The NR code's parity checks, and its encoder as a list of sums.

The two CSV files hold Tables 5.3.2-2 and 5.3.2-3 of 3GPP TS 38.212: the shift of each entry of a
base graph, under each of the eight sets.
"""

from functools import lru_cache
from importlib.resources import files

import numpy as np
from scipy import sparse

from dmtkit._support.arrays import Array
from simulate.coded.codes._ldpc import Rows
from simulate.coded.codes.ldpc import sums_of
from simulate.coded.codes.sizes import LIFTINGS, Lifting

_CORE_ROWS = 4


@lru_cache(maxsize=2)
def _base_graph(graph: int) -> Array:
    with files(__package__).joinpath(f"base-graph-{graph}.csv").open() as table:
        return np.loadtxt(table, int, delimiter=",", skiprows=1)


def entries_of(lifting: Lifting) -> Array:
    """The rows, the columns and the shifts of the base graph's entries, row by row."""
    entries = _base_graph(lifting.graph)[:, [0, 1, 2 + LIFTINGS[lifting.Z]]]
    entries[:, 2] %= lifting.Z
    return entries.T


def parity_checks(lifting: Lifting) -> sparse.csr_array:
    """For an entry of shift s, check i of its block row reads bit (i + s) mod Z of its column."""
    (rows, columns, shifts), Z = entries_of(lifting)[:, :, None], lifting.Z
    checks, bits = rows * Z + np.arange(Z), columns * Z + (np.arange(Z) + shifts) % Z
    return sparse.csr_array((np.ones(checks.size, np.int8), (checks.ravel(), bits.ravel())))


def encoder(checks: sparse.csr_array, k: int, Z: int) -> Rows:
    """Sums that give the parity bits in turn, each with the bit that it gives first.

    The four core rows of a base graph add up to one that reads a single parity column. After that,
    each check reads only one bit that is not yet known, which is its last. The fourth is left over.
    """
    core = sum((checks[row * Z : (row + 1) * Z] for row in range(1, _CORE_ROWS)), checks[:Z])
    core.data %= 2
    core.eliminate_zeros()
    rows = [core, checks[: (_CORE_ROWS - 1) * Z], checks[_CORE_ROWS * Z :]]
    sums = sums_of(sparse.vstack(rows, "csr"))
    assert np.array_equal(np.sort(sums.bits[sums.starts[:-1]]), np.arange(k, checks.shape[1]))
    return sums
