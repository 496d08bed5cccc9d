"""The curves as the paper prints them. docs/paper/theory.md says where and why they differ."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise

from dmtkit.piecewise import Curve
from dmtkit.polynomials import Piece, line


def outage_exponent(M: int, N: int, rounds: int, zeta: Sequence[Fraction] | None) -> Curve:
    """(M - r/l)(N - r/l), or with zeta the lines through (r(k), (M - k/l)(N - k/l))."""
    if zeta is None:
        product = (Fraction(M * N), Fraction(-M - N), Fraction(1))
        return Curve((Piece(Fraction(0), Fraction(min(M, N)), product),)).stretched(
            Fraction(rounds)
        )
    points = [
        (r, (M - Fraction(k, rounds)) * (N - Fraction(k, rounds)))
        for k, r in enumerate(accumulate(reversed(zeta), initial=Fraction(0)))
    ]
    pieces = (Piece(a[0], b[0], line(*a, *b)) for a, b in pairwise(points) if a[0] < b[0])
    return Curve(tuple(pieces), bounded=rounds > 1)


def complexity_exponent(M: int, N: int, T: int, L: int) -> Curve:
    """l(r) = (T r / M)(M - r/L) - (M - r/L)(N - r/L), for M <= N."""
    value = (Fraction(-M * N), T + Fraction(M + N, L), -Fraction(T, M * L) - Fraction(1, L * L))
    return Curve((Piece(Fraction(0), Fraction(M * L), value),), bounded=True)


def least_block_length(M: int, N: int, L: int, blocks: int) -> int:
    return -(-(M + N - 1) * blocks // L)
