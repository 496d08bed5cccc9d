"""Outage exponents that need the general solver: power control, and the linear receivers."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import sympy

from dmtkit import symbols
from dmtkit._support.checks import InputError
from dmtkit.channel import Channel, positive_part
from dmtkit.derivation.solver import derive
from dmtkit.piecewise import Curve
from dmtkit.polynomials import Piece, evaluate


@dataclass(frozen=True)
class Scheme:
    M: int
    N: int
    rounds: int
    changes: bool  # whether each round has a new channel
    repeats: bool  # whether it is Chase combining
    blocks: int
    linear: bool
    power_control: bool


def _outage(scheme: Scheme, powers: list[Any]) -> tuple[sympy.Expr, list[Any], sympy.Expr]:
    """The cost, the ordering and the information, when round l has power snr^powers[l]."""
    M, N, draws = scheme.M, scheme.N, scheme.rounds if scheme.changes else 1
    if scheme.repeats:
        # Copies add their energy, so only the strongest counts, and new channels add antennas.
        N, draws, powers = N * draws, 1, powers[-1:]
    if scheme.linear and N < M:
        raise InputError(f"a linear receiver needs N >= M, and has {N} antennas for {M} streams")
    count = draws * scheme.blocks
    names = ["alpha"] if count == 1 else [f"alpha^{k}" for k in range(1, count + 1)]
    # A linear receiver gives each of its M streams the SNR of the smallest eigenvalue.
    channels = [
        Channel(1, N - M + 1, name) if scheme.linear else Channel(M, N, name) for name in names
    ]
    information = sympy.Add(
        *(
            M * positive_part(power - fading.alpha[0])
            if scheme.linear
            else fading.information(power)
            for l, power in enumerate(powers)
            for fading in channels[l % draws * scheme.blocks :][: scheme.blocks]
        )
    )
    return (
        sympy.Add(*(fading.cost for fading in channels)),
        [fading.order for fading in channels],
        information,
    )


def _piece_at(curve: Curve, r: Any) -> Piece:
    return next(piece for piece in (*curve.pieces, curve.last_piece) if r < piece.stop)


@lru_cache(maxsize=256)
def scheme_exponent(scheme: Scheme) -> Curve:
    """With power control, each round's power is the inverse of the probability that it is sent."""
    r = symbols.r
    if not scheme.power_control or scheme.rounds == 1:
        cost, order, information = _outage(scheme, [1] * scheme.rounds)
        return derive(cost, [*order, information <= r])
    if scheme.repeats and scheme.changes:
        raise InputError(
            "power control with Chase combining on the short-term channel mixes rounds of unequal "
            "power in one matrix, whose eigenvalues have no such program; use ir, or long-term"
        )
    earlier = [scheme_exponent(replace(scheme, rounds=l)) for l in range(1, scheme.rounds)]
    knots = sorted(
        {piece.start for curve in earlier for piece in (*curve.pieces, curve.last_piece)}
    )
    cases = []
    for start, stop in zip(knots, [*knots[1:], None], strict=True):
        sent = [
            evaluate(tuple(map(sympy.Rational, _piece_at(curve, start).value)), r)
            for curve in earlier
        ]
        cost, order, information = _outage(scheme, [1, *(1 + exponent for exponent in sent)])
        inside = [r >= start] + ([] if stop is None else [r <= stop])
        cases.append(sympy.And(*inside, sympy.LessThan(information, r, evaluate=False)))
    return derive(cost, [*order, sympy.Or(*cases)])
