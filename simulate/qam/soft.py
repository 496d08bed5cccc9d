"""Soft detection: an LLR, ln P(0) / P(1), for each bit of y = A x + noise.

All is real here. The levels of x lie 1 apart, and the noise has variance 1/2. So a max-log LLR is
the least of |y - A x|^2 where the bit is 1, less the least where it is 0.
"""

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate.link import Rule
from simulate.qam.detectors._soft import SoftDetector
from simulate.qam.modulation import Modulation


def check_soft(rule: Rule, name: str) -> None:
    if rule.search not in ("ML", "ZF", "MMSE", "KBEST", "EP") or rule.reduces:
        reduced = " in a reduced basis" * rule.reduces
        raise InputError(f"{name}{reduced} gives no LLRs; use ml, zf, mmse, kbest or ep")
    if rule.search == "KBEST" and rule.limit < 2:
        raise InputError("kbest needs at least two paths for LLRs")


def _factored(A: Array, modulation: Modulation, search: str, width: int = 1) -> list[Array]:
    (_, rows, size), stop = A.shape, np.zeros(1, np.int8)
    detector = SoftDetector(rows, size, modulation, Rule(search), 0, stop, width, triangular=True)
    return detector.factored(np.ascontiguousarray(A))


def sorted_triangles(A: Array, modulation: Modulation, width: int) -> tuple[Array, Array, Array]:
    """R, the filter F, and the order of the columns, in symbols of `width` columns each.

    With x in that order, |y F - R x|^2 is |y - A x|^2 + ridge |x|^2 less a constant. The symbols go
    by falling MMSE error, and a search starts at the last.
    """
    filters, R, _, order = _factored(A, modulation, "ML", width)
    return R, filters.swapaxes(1, 2), order


def linear_estimates(A: Array, y: Array, modulation: Modulation, rule: Rule) -> tuple[Array, Array]:
    """Each real symbol's unbiased estimate, and its precision: 1 / (2 its error's variance)."""
    filters, _, precisions, _ = _factored(A, modulation, rule.search)
    return y @ filters.swapaxes(1, 2), precisions[..., 0]


def out_of_nodes(max_nodes: int) -> NodeBudgetError:
    return NodeBudgetError(
        f"ml did not finish a vector's LLRs within {max_nodes:,} nodes; give it a clip, raise "
        "max_nodes, or use another detector"
    )


def soft_bits(
    A: Array,
    y: Array,
    modulation: Modulation,
    rule: Rule,
    max_nodes: int,
    stop: Array,
    priors: Array | None = None,
) -> Array:
    """From n x rows x symbols and n x rows, to the LLRs as n x symbols x bits."""
    sizes, has_priors = (A.shape[1], A.shape[2], modulation), priors is not None
    detector = SoftDetector(*sizes, rule, max_nodes, stop, with_priors=has_priors)
    llrs = detector.llrs(np.ascontiguousarray(A), np.ascontiguousarray(y), priors)
    if llrs is None and not stop[0]:
        raise out_of_nodes(max_nodes)
    return np.zeros((len(A), A.shape[2], modulation.bits)) if llrs is None else llrs
