"""The paper's complexity figures as numbers. They are asymptotic: all constants are dropped."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy

from dmtkit import formulas, symbols
from dmtkit._support import checks
from dmtkit._support.checks import Form
from dmtkit._support.decibels import each_point
from dmtkit.exponents import complexity_exponent


def evaluated(formula: Callable[..., sympy.Expr], snr_db: float) -> sympy.Expr:
    """A formula's value at one SNR, as a sympy Float, which cannot overflow."""
    if snr_db <= 0:
        raise checks.InputError(
            f"the asymptotic complexities need an SNR above 0 dB, not {snr_db:g}"
        )
    return formula(snr=symbols.snr).evalf(20, subs={symbols.snr: sympy.Float(10 ** (snr_db / 10))})


def _over_snr(formula: Callable[..., sympy.Expr], sizes: tuple[Any, ...], snr_db: Any) -> Any:
    if any(getattr(value, "free_symbols", None) for value in (*sizes, snr_db)):
        level = snr_db if isinstance(snr_db, sympy.Expr) else checks.exact("snr_db", snr_db)
        return formula(*sizes, snr=10 ** (sympy.S.One * level / 10))
    M, N, T, L = sizes
    link = partial(
        formula, *checks.antennas(M, N), checks.block_length(T), checks.round_count("L", L)
    )
    return each_point(lambda point: float(evaluated(link, point)), snr_db)


def mean_timeout(
    M: int, N: int, T: int, L: int, snr_db: Any, r: Any = 0, form: Form = "published"
) -> Any:
    """2MTL + log2(snr)^MTL snr^l(r). The paper's figures rest on the published l(r).

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr_db: The SNR in dB, or an array of them.
        r: The multiplexing gain.
        form: "exact", or "published" for what the paper prints.

    Returns:
        Nodes, without constants: a float, an array, or a sympy expression for symbols.

    Example:
        >>> round(mean_timeout(M=2, N=2, T=3, L=2, snr_db=20))
        98
    """
    if any(getattr(size, "free_symbols", None) for size in (M, N, T, L)):
        if r != 0 or form != "published":
            raise checks.InputError("l(r) needs numbers for M, N, T and L; see dmtkit.formulas")
        return _over_snr(formulas.mean_timeout, (M, N, T, L), snr_db)
    curve = complexity_exponent(M, N, T, L, form)
    exponent = curve.at(r)
    if exponent is None:
        raise checks.InputError(f"r must be at most min(M, N) L = {curve.end}, not {r}")
    return _over_snr(partial(formulas.mean_timeout, exponent=exponent), (M, N, T, L), snr_db)


def sphere_complexity(M: int, N: int, T: int, L: int, snr_db: Any) -> Any:
    """The sphere decoder's mean nodes at fixed rate.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr_db: The SNR in dB, or an array of them.

    Returns:
        Nodes, without constants: a float, an array, or a sympy expression for symbols.

    Example:
        >>> round(sphere_complexity(M=2, N=2, T=3, L=2, snr_db=80))
        178
    """
    return _over_snr(formulas.sphere_complexity, (M, N, T, L), snr_db)


def sphere_ratio(M: int, N: int, T: int, L: int, snr_db: Any) -> Any:
    """The sphere decoder's complexity over the mean time-out, at fixed rate.

    Args:
        M: Transmit antennas.
        N: Receive antennas.
        T: Channel uses in a round.
        L: The most rounds that a message may take.
        snr_db: The SNR in dB, or an array of them.

    Returns:
        The ratio, without constants: a float, an array, or a sympy expression for symbols.

    Example:
        >>> round(sphere_ratio(M=2, N=2, T=3, L=2, snr_db=80), 1)
        7.4
    """
    return _over_snr(formulas.sphere_ratio, (M, N, T, L), snr_db)


def log_timeout_bound(R: Any, snr_db: float, b: float, zeta: float = 0) -> float:
    """log2 of Theorem 2's least time-out, for the m x m upper triangular factor R of B G.

    The theorem asks for zeta >= f(r / l) / MTL, where MTL = m / 2.

    Args:
        R: The triangular factor.
        snr_db: The SNR in dB.
        b: The bias of the stack decoder.
        zeta: How fast the squared radius grows with log2(snr).

    Returns:
        log2 of a number of nodes.

    Example:
        >>> round(log_timeout_bound(R=[[2, 1], [0, 2]], snr_db=20, b=0.6), 1)
        3.5
    """
    try:
        factor = np.asarray(R, dtype=float)
    except (TypeError, ValueError):
        raise checks.InputError("R must be a matrix of real numbers") from None
    if factor.ndim != 2 or not 0 < len(factor) == factor.shape[1] or np.tril(factor, -1).any():
        raise checks.InputError(
            f"R must be square and upper triangular; its shape is {factor.shape}"
        )
    diagonal = np.abs(np.diag(factor))[::-1]
    if not np.all(np.isfinite(diagonal) & (diagonal > 0)):
        raise checks.InputError("R must have a finite diagonal with no zero on it")
    log_snr = checks.number("snr_db", snr_db, 0, 300) * math.log2(10) / 10
    k = np.arange(1, len(factor) + 1)
    radius = len(factor) / 2 * (1 + checks.number("zeta", zeta, 0, 1e12) * log_snr)
    terms = k / 2 * np.log(4 * np.pi * (checks.number("b", b, 0, 1e12) * k + radius))
    terms -= np.cumsum(np.log(diagonal)) + [math.lgamma(j / 2 + 1) for j in k]
    return float(np.logaddexp.reduce(terms, initial=math.log(len(factor))) / math.log(2))
