"""Reduction and searches in any lattice. Rows are basis vectors.

They run in double precision, and turn to `precise` where its rounding could change the answer.
"""

from typing import Any, NamedTuple

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate._kernels.matrix import real_array
from simulate.lattice.searches._lattice import Lattice, closest_points
from simulate.lattice.searches._small import closest_in_small
from simulate.lattice.searches.precise import PreciseLattice
from simulate.link import limits

DELTA = 0.99
# Shares of the lattice's least squared length: what counts as on a sphere, and the errors that
# leave only a thin shell of points in doubt.
_ON_SPHERE, _SMALL_ERROR = 1e-9, 1e-2


def _precise(lattice: Any, targets: Array) -> PreciseLattice:
    # Reduced afresh: a closest-point search may have put the vectors in another order.
    return PreciseLattice(lattice.given, Lattice(lattice.given, DELTA).transform, targets)


def _budget(max_nodes: Any) -> int:
    if max_nodes is None:
        return limits.DEFAULT_SEARCH_NODES
    return checks.whole("max_nodes", max_nodes, 1, 2**62)


def lll(basis: Any, delta: float = DELTA, *, return_transform: bool = False) -> Any:
    """Reduce a basis: find shorter and more nearly orthogonal vectors for the same lattice.

    Args:
        basis: The basis vectors, as rows.
        delta: How hard to try, from above 0.25 to 1.
        return_transform: Whether to give the integer matrix U with reduced = U @ basis too.

    Returns:
        The reduced basis or, with `return_transform`, that and the matrix U.

    Example:
        >>> lll(basis=[[1, 0], [100, 1]])
        array([[1., 0.],
               [0., 1.]])
    """
    lattice = Lattice(basis, checks.number("delta", delta, 0.25, 1, above=True))
    if return_transform:
        return lattice.vectors, lattice.transform.astype(np.int64)
    return lattice.vectors


def closest_point(basis: Any, targets: Any, *, max_nodes: int | None = None) -> Array:
    """The lattice point closest to a target. The basis is reduced first.

    Args:
        basis: The basis vectors, as rows.
        targets: One point, or a row for each of many.
        max_nodes: The budget of the search (1e9). Past it, `NodeBudgetError` is raised.

    Returns:
        The points, in the shape of `targets`.

    Example:
        >>> closest_point(basis=[[2, 0], [1, 2]], targets=[2.9, 1.8])
        array([3., 2.])
    """
    if max_nodes is None and (point := closest_in_small(basis, targets)) is not None:
        return point
    points, lattice = closest_points(basis, targets, DELTA, _budget(max_nodes))
    if lattice:
        rows = np.atleast_2d(real_array("the target", targets))[lattice.doubtful]
        np.atleast_2d(points)[lattice.doubtful] = list(map(_precise(lattice, rows).closest, rows))
    return points


def shortest_vector(basis: Any, *, max_nodes: int | None = None) -> Array:
    """One of the shortest non-zero lattice vectors.

    Args:
        basis: The basis vectors, as rows.
        max_nodes: The budget of the search (1e9). Past it, `NodeBudgetError` is raised.

    Returns:
        The vector.

    Example:
        >>> abs(shortest_vector(basis=[[5, 0], [4, 1]]))
        array([1., 1.])
    """
    lattice = Lattice(basis, DELTA)
    z, length = lattice.shortest(_budget(max_nodes))
    origin = np.zeros(lattice.given.shape[1])
    if lattice.error_within(origin, length) > 1e-6 * length:
        return _precise(lattice, origin).shortest()
    return z @ lattice.vectors


def points_within(
    basis: Any, target: Any, squared_radius: float, *, max_nodes: int | None = None
) -> Array:
    """The lattice points in a ball.

    Args:
        basis: The basis vectors, as rows.
        target: The centre of the ball.
        squared_radius: Its radius, squared. Points on the sphere count.
        max_nodes: The budget of the search (1e9). Past it, `NodeBudgetError` is raised.

    Returns:
        A row for each point, nearest first.

    Example:
        >>> len(points_within(basis=[[1, 0], [0, 1]], target=[0, 0], squared_radius=2))
        9
    """
    radius = checks.number("squared_radius", squared_radius, 0, 1e200)
    rows = np.atleast_2d(real_array("the target", target))
    if rows.shape[:-1] != (1,):
        raise checks.InputError(f"points_within takes one target, not an array of {rows.shape}")
    lattice = Lattice(basis, DELTA)
    vectors, error = lattice.vectors, lattice.error_within(rows, radius)
    # Points on the sphere count, although the entries of an irrational basis are rounded.
    slack = min(1e-10 * radius, _ON_SPHERE * lattice.least_weight) + 1e-20 * lattice.least_weight
    room = limits.MAX_LISTED_NUMBERS // vectors.shape[1]
    if error > _SMALL_ERROR * lattice.least_weight:
        return _precise(lattice, rows).within(rows[0], radius, slack)
    aside = 0.0
    if len(vectors) < vectors.shape[1]:
        axes = np.linalg.qr(vectors.T).Q
        aside = np.square(rows[0] - axes @ (rows[0] @ axes)).sum()
    coordinates = lattice.within(rows, radius + slack + error - aside, room, _budget(max_nodes))
    if coordinates is None:
        raise checks.InputError(f"over {room:,} points lie within that radius; use a smaller one")
    points = coordinates @ vectors
    distances = np.square(points - rows).sum(axis=1)
    inside = distances < radius + slack - error
    if not inside.all():
        shell = coordinates[~inside]
        inside[~inside] = _precise(lattice, rows).are_within(shell, rows[0], radius, slack)
    return points[inside][np.argsort(distances[inside], kind="stable")]


class StackResult(NamedTuple):
    points: Array  # the first leaf, or NaN if the search ended before one
    nodes: Any  # paths taken off the stack
    accepted: Any  # whether it ended within the limit, with no rival inside the guard


def stack_decode(
    basis: Any,
    targets: Any,
    b: float = 0.6,
    *,
    limit: int = limits.DEFAULT_STACK_NODES,
    guard: float | None = None,
    reduce: bool = True,
) -> StackResult:
    """The stack sequential decoder, with metric b * depth - squared distance.

    At b = 0 it finds the closest point; at large b it is decision feedback.

    Args:
        basis: The basis vectors, as rows.
        targets: One point, or a row for each of many.
        b: The bias.
        limit: The time-out, in nodes.
        guard: A leaf is accepted only if no rival comes within this depth of it.
        reduce: Whether to reduce the basis first.

    Returns:
        For each target: `points`, the first leaf, or NaN if the search ended before one; the
        `nodes` spent; and whether the leaf was `accepted`.

    Example:
        >>> stack_decode(basis=[[2, 0], [1, 2]], targets=[2.9, 1.8], b=0.6)
        StackResult(points=array([3., 2.]), nodes=2, accepted=True)
    """
    bias = checks.number("the bias b", b, 0, 1e100)
    limit = checks.whole("limit", limit, 1, limits.MAX_STACK_NODES)
    depth = -1.0 if guard is None else checks.number("guard", guard, 0, 1e100)
    rows = real_array("the target", targets)
    points, nodes, accepted = Lattice(basis, DELTA * bool(reduce)).stack(rows, bias, limit, depth)
    if rows.ndim == 1:
        return StackResult(points[0], int(nodes[0]), bool(accepted[0]))
    return StackResult(points, nodes, accepted.astype(bool))
