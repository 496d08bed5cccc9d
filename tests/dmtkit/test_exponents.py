"""Every curve against scipy's LP solver or a search, and the values that the paper implies."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import linprog

import dmtkit

sizes, channels = st.integers(1, 5), st.sampled_from(["long-term", "short-term"])
shares = st.fractions(0, 1, max_denominator=40)


def density(M, N):
    return 2 * np.arange(1, min(M, N) + 1) - 1 + abs(M - N)


def solve(cost, load, bound, blocks):
    """Minimise cost . alpha with load . alpha <= bound, over ordered alpha in each block."""
    n = len(cost)
    order = block_diag(*[np.diff(np.eye(n), axis=0)] * blocks)
    rows = np.vstack([np.tile(load, blocks), order])
    return linprog(np.tile(cost, blocks), rows, [bound] + [0] * len(order), bounds=(0, 1)).fun


@given(sizes, sizes, sizes, channels, shares, st.data())
def test_outage_exponent_solves_its_program(M, N, l, channel, share, data):
    n, blocks = min(M, N), l if channel == "short-term" else 1
    parts = sorted(data.draw(st.lists(st.integers(0, 4), min_size=n, max_size=n)), reverse=True)
    zeta = [Fraction(n * part, max(sum(parts), 2 * n)) for part in parts]
    r, weight = share * n * l, np.array(zeta, float) * l / blocks
    expected = solve(density(M, N), -weight, float(r) - blocks * weight.sum(), blocks)
    curve = dmtkit.outage_exponent(M, N, l, channel, zeta)
    assert float(curve(r)) == pytest.approx(expected, abs=1e-7)
    assert dmtkit.arq_tradeoff(M, N, l, channel, zeta)(r) == (curve(r) if r < n else 0)
    for interval, alpha in curve.minimisers:
        middle = (interval.start + interval.end) / 2
        values = np.array([a.subs(dmtkit.symbols.r, middle) for a in alpha], float).reshape(
            blocks, n
        )
        assert (values @ density(M, N)).sum() == pytest.approx(float(curve(middle)))
        assert ((1 - values) @ weight).sum() <= middle + 1e-9
        assert np.all(np.diff(values) <= 0)


@given(sizes, sizes, st.integers(1, 9), sizes, channels, shares)
def test_retransmission_exponent_solves_its_program(M, N, T, l, channel, share):
    n, blocks = min(M, N), l if channel == "short-term" else 1
    r, weight = float(share * n * l), np.full(n, l / blocks)
    expected = solve(density(M, N) - T * weight, weight, n * l - r, blocks) + T * (n * l - r)
    assert dmtkit.retransmission_exponent(M, N, T, l, channel)(r) == pytest.approx(
        expected, abs=1e-7
    )


@given(st.integers(1, 3), sizes, sizes, st.integers(1, 3), st.integers(0, 8))
def test_complexity_exponent_is_the_maximum(M, N, T, L, eighths):
    # The objective is convex, so a grid that holds every corner of the region finds its maximum.
    n = min(M, N)
    r = Fraction(eighths * n * L, 8)
    alpha = np.array(list(itertools.combinations_with_replacement(np.arange(48, -1, -1) / 48, n)))
    alpha = alpha[(1 - alpha).sum(axis=1) >= float(r / L) - 1e-12]
    gains = T * L * np.maximum(float(r / (n * L)) - (1 - alpha), 0).sum(axis=1)
    expected = (gains - alpha @ density(M, N)).max()
    assert float(dmtkit.complexity_exponent(M, N, T, L)(r)) == pytest.approx(expected, abs=1e-9)


@given(sizes, sizes, sizes, channels, shares)
def test_closed_forms(M, N, L, channel, share):
    n, blocks = min(M, N), L if channel == "short-term" else 1
    r, f = share * n, dmtkit.dmt(M, N)
    assert f.breakpoints == [(k, (M - k) * (N - k)) for k in range(n + 1)]
    least = dmtkit.least_block_length(M, N, L, channel)
    assert least == dmtkit.least_block_length(M, N, L, channel, "published")
    assert dmtkit.limiting_exponent(M, N, L, "no-timeout", channel)(r) == f(r)
    assert dmtkit.limiting_exponent(M, N, L, "always-retransmit", channel)(r) == blocks * f(r)
    if r < n:
        assert dmtkit.limiting_exponent(M, N, L, "dfe")(r) == (abs(N - M) + 1) * (1 - r / (n * L))


def test_values_of_the_2x2_link():
    half = sympy.Rational(1, 2)
    assert (dmtkit.dmt(2, 2)(half), dmtkit.dmt(2, 2, form="published")(half)) == (
        5 * half,
        9 * half**2,
    )
    assert [dmtkit.arq_tradeoff(2, 2, 2, c)(1) for c in ("long-term", "short-term")] == [
        5 * half,
        5,
    ]
    assert dmtkit.dmt(2, 2, zeta=(1.5, 0.5))(1) == sympy.Rational(2, 3)
    assert dmtkit.dmt(2, 2, zeta=(2, 0)).breakpoints == [(0, 1), (2, 0)]
    assert dmtkit.dmt(2, 2, zeta=(0, 0))(0) == 0
    assert dmtkit.retransmission_exponent(2, 2, 1, 2)(0) == 3
    short = [
        dmtkit.retransmission_exponent(2, 2, 1, 2, "short-term", f)(0)
        for f in ("exact", "published")
    ]
    assert short == [4, 6]
    r = np.arange(5) / 2
    assert list(dmtkit.complexity_exponent(2, 2, 3, 2)(r)) == [0, 0, 1 / 2, 5 / 4, 2]
    assert list(dmtkit.complexity_exponent(2, 2, 3, 2, "published")(r)) == [-4, -7 / 4, 0, 5 / 4, 2]


def test_curve_follows_the_type_of_its_input():
    d = dmtkit.arq_tradeoff(2, 2, 2)
    assert d.breakpoints == [(0, 4), (2, 1), (2, 0)]
    assert d(Fraction(1, 3)) == d("1/3") == d.expr.subs(dmtkit.symbols.r, sympy.Rational(1, 3))
    assert isinstance(d(1), sympy.Rational)
    assert isinstance(d(1.0), float)
    np.testing.assert_allclose(d(np.array([[0, 1.999], [2, 7]])), [[4, 1.0015], [0, 0]])
    assert isinstance(d.expr, sympy.Piecewise)
    assert r"\begin{cases}" in d._repr_latex_()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: dmtkit.dmt(2, 2, zeta=(0.5, 1.5)), "must not increase"),
        (lambda: dmtkit.dmt(2, 2, zeta=(1, 1, 0)), "2 values"),
        (lambda: dmtkit.dmt(2, 2, zeta=(2, 1)), "at most"),
        (lambda: dmtkit.dmt(2, 2)(-1), "at least 0"),
        (lambda: dmtkit.dmt(2, 2)([0, np.nan]), "finite"),
        (lambda: dmtkit.dmt(2, 2)("__import__('os')"), "finite number"),
        (lambda: dmtkit.dmt(2.5, 2), "whole number"),
        (lambda: dmtkit.dmt(10**9, 2), "from 1 to 32"),
        (lambda: dmtkit.arq_tradeoff(2, 2, 2, "shortterm"), "did you mean 'short-term'"),
    ],
)
def test_bad_input(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("channel", ["long-term", "short-term"])
def test_the_guards_theorem(channel):
    sizes, r = {"M": 2, "N": 3, "T": 2, "L": 3, "channel": channel}, np.linspace(0, 7, 15)
    for l in (1, 2):
        d_l = dmtkit.retransmission_exponent(2, 3, 2, l, channel)
        assert dmtkit.undetected_exponent(rounds=l, **sizes) == d_l
        for rule, extra in (({"growth": 0.9}, 0.9), ({"gamma": 0.1}, 12 * 0.1)):
            bound = dmtkit.undetected_exponent(rounds=l, **rule, **sizes)
            np.testing.assert_allclose(bound(r), d_l(r) + extra / np.log(2))
            assert float(bound.expr.subs(dmtkit.symbols.r, 1)) == pytest.approx(bound(1.0))
    for bad, cause in (({"rounds": 3}, "less than"), ({"growth": 1, "gamma": 1}, "one of them")):
        with pytest.raises(ValueError, match=cause):
            dmtkit.undetected_exponent(**sizes, **bad)
