"""Soft detection: an LLR, ln P(0) / P(1), for each bit of y = A x + noise.

All is real here. The levels of x lie 1 apart, and the noise has variance 1/2. So a max-log LLR is
the least of |y - A x|^2 where the bit is 1, less the least where it is 0.
"""

import math

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate.link import Rule
from simulate.qam.detectors import _soft
from simulate.qam.modulation import Modulation

# Up to these bits in a vector, and from so many vectors a channel, listing beats a tree search.
_LISTED_BITS, _LISTED_FROM = 8, 16


def check_soft(rule: Rule, name: str) -> None:
    if rule.search not in ("ML", "ZF", "MMSE", "KBEST") or rule.reduces:
        reduced = " in a reduced basis" * rule.reduces
        raise InputError(f"{name}{reduced} gives no LLRs; use ml, zf, mmse or kbest")
    if rule.search == "KBEST" and rule.limit < 2:
        raise InputError("kbest needs at least two paths for LLRs")


def triangles(A: Array, y: Array, ridge: Array | float) -> tuple[Array, Array]:
    """R and the targets t, for which |t - R x|^2 is |y - A x|^2 + ridge |x|^2 less a constant."""
    count, rows, size = A.shape
    padding = np.broadcast_to(np.sqrt(ridge) * np.eye(size), (count, size, size))
    if y.shape[1] > 1:
        Q, R = np.linalg.qr(np.concatenate([A, padding], axis=1))
        return R, y @ Q[:, :rows]
    # For one vector it is quicker to take it along as a last column, and never form Q.
    whole = np.zeros((count, rows + size, size + 1))
    whole[:, :rows, :size], whole[:, rows:, :size], whole[:, :rows, size] = A, padding, y[:, 0]
    R = np.asarray(np.linalg.qr(whole, mode="r"))[:, :size]
    return R[:, :, :size].copy(), R[:, None, :, size].copy()


def by_error(A: Array, ridge: float, width: int = 1) -> Array:
    """The symbols, of `width` columns each, by falling MMSE error. A search starts at the last."""
    gram, size = A.swapaxes(1, 2) @ A, A.shape[2]
    # The order needs few digits, so a ridge that keeps the inverse finite does no harm.
    gram += (ridge + 1e-13 * np.einsum("fkk->f", gram))[:, None, None] * np.eye(size)
    errors = np.einsum("fkk->fk", np.linalg.inv(gram)).reshape(len(A), -1, width).sum(axis=2)
    # The two parts of a complex symbol tie, and rounding must not decide between them.
    return np.argsort(-errors * (1 - 1e-6 * np.arange(size // width)), axis=1)


def linear_estimates(A: Array, y: Array, modulation: Modulation, rule: Rule) -> tuple[Array, Array]:
    """Each real symbol's unbiased estimate, and its precision: 1 over twice its error's variance.

    With W = (A^T A + ridge I)^-1, the estimate W A^T y of symbol k has the gain 1 - ridge W_kk.
    Divided by that gain, it is the symbol plus an error of variance W_kk / (2 gain).
    """
    ridge: Array | float = 0.5 / modulation.variance
    if rule.search == "ZF":  # a trace of a ridge gives LLRs of 0 for what cannot be solved
        ridge = 1e-20 * np.square(A).sum(axis=(1, 2), keepdims=True) + 1e-100
    R, targets = triangles(A, y, ridge)
    inverse = np.linalg.inv(R)
    spreads = np.square(inverse).sum(axis=2)
    gains = np.maximum(1 - np.reshape(ridge, (-1, 1)) * spreads, 1e-12)
    return targets @ np.ascontiguousarray(inverse.swapaxes(1, 2) / gains[:, None]), gains / spreads


def out_of_nodes(max_nodes: int) -> NodeBudgetError:
    return NodeBudgetError(
        f"ml did not finish a vector's LLRs within {max_nodes:,} nodes; give it a clip, raise "
        "max_nodes, or use another detector"
    )


def _searched(
    A: Array, y: Array, modulation: Modulation, rule: Rule, clip: float, max_nodes: int, stop: Array
) -> Array:
    ridge, bits, size = 0.5 / modulation.variance, modulation.bits, A.shape[2]
    if rule.search == "ML" and size * bits <= _LISTED_BITS and y.shape[1] >= _LISTED_FROM:
        return _soft.by_enumeration(A.swapaxes(1, 2) @ A, y @ A, bits)
    if rule.search == "ML" and y.shape[1] == 1:
        R, targets, order = _soft.sorted_triangles(np.ascontiguousarray(A), y[:, 0].copy(), ridge)
    else:
        order = by_error(A, ridge)
        R, targets = triangles(np.take_along_axis(A, order[:, None], 2), y, ridge)
    problem = (R, targets, bits, ridge)
    llrs: Array | None
    if rule.search == "KBEST":
        llrs = _soft.by_best_paths(*problem, int(rule.limit), stop)
    else:
        llrs = _soft.by_tree_search(*problem, clip, max_nodes, stop)
    if llrs is None and not stop[0]:
        raise out_of_nodes(max_nodes)
    if llrs is None:
        return np.zeros((*y.shape[:2], size, bits))
    return np.take_along_axis(llrs, np.argsort(order, axis=1)[:, None, :, None], 2)


def soft_bits(
    A: Array, y: Array, modulation: Modulation, rule: Rule, max_nodes: int, stop: Array
) -> Array:
    """From channels x rows x symbols and channels x vectors x rows, to the LLRs of each symbol."""
    clip = rule.clip
    if rule.search in ("MMSE", "ZF"):
        llrs = _soft.of_estimates(*linear_estimates(A, y, modulation, rule), modulation.bits)
    else:
        llrs = _searched(A, y, modulation, rule, clip, max_nodes, stop)
    return np.clip(llrs, -clip, clip, out=llrs) if math.isfinite(clip) else llrs
