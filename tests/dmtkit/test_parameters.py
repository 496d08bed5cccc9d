"""Symbolic parameters, listening times and the arithmetic of curves."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from known_tradeoffs import DYNAMIC, FIXED, RELAYED, WITH_A_SYMBOL
from scipy import optimize
from sympy import ITE, And, Max, Min, Or, Rational

import dmtkit
from dmtkit import Channel, derive
from dmtkit.symbols import r

a, b, c, f, alpha, beta, m = sympy.symbols("a b c f alpha beta m")
HALF, GAINS = Rational(1, 2), [Rational(k, 24) for k in range(60)]


def test_dynamic_decode_and_forward():
    curve = derive(a + b + c, DYNAMIC)
    assert [curve(x) for x in GAINS] == [
        2 - 2 * x if x < HALF else max((1 - x) / x, 0) for x in GAINS
    ]
    assert (curve.status, curve.breakpoints) == ("proved", [(0, 2), (HALF, 1), (1, 0)])
    assert curve.worst("3/4") == {f: Rational(3, 4), a: Rational(1, 3), b: 0, c: 0}
    np.testing.assert_allclose(curve([0.25, 0.75, 2]), [1.5, 1 / 3, 0])
    assert pickle.loads(pickle.dumps(curve)) == curve != dmtkit.dmt(2, 1)
    assert curve.plot().get_lines()[0].get_ydata()[0] == 2


def test_the_best_fixed_listening_time():
    curve, p = derive(a + b + c, FIXED, choose={f: (HALF, 1)}), (1 + sympy.sqrt(5)) / 2
    (first, line, (early, *_)), (_, bend, (late, *_)), _ = curve.cases()
    expected = [(first.sup, p**-2), (line, 2 - p**2 * r), (early, 1 / p)]
    expected += [(bend, (1 - r) * (2 - r)), (late, 1 / (2 - r))]
    assert all(sympy.simplify(found - value) == 0 for found, value in expected)
    assert "proved" in curve.explain() and "choose      f from 1/2 to 1" in curve.explain()
    assert r"\max_{\frac{1}{2} \leq f \leq 1}" in curve.explain(latex=True)


def test_a_choice_between_values_that_doubles_cannot_tell_apart_is_only_checked():
    def best(gain):
        return derive(a, (1 + gain * f) * a >= r, choose={f: (HALF, 1)})

    assert (best(1).status, best(Rational(1, 10**13)).status) == ("proved", "checked")


def test_the_other_rows_of_the_table():
    selection = WITH_A_SYMBOL["selection decode and forward"]()
    assert selection.breakpoints == [(0, 2), (HALF, 0)]
    noisy = WITH_A_SYMBOL["interference"]()
    assert noisy.expr.doit() == Max(0, 1 - alpha - r)
    arq, L = WITH_A_SYMBOL["ARQ with L rounds"](), sympy.Symbol("L")
    for rounds in (1, 2, 3, 7):
        assert arq.subs(L=rounds) == dmtkit.arq_tradeoff(2, 2, rounds)
        assert all(
            arq.expr.subs({L: rounds, r: x}) == 4 - 3 * x / rounds
            for x in GAINS
            if x < min(rounds, 2)
        )
    nakagami = WITH_A_SYMBOL["Nakagami fading"]()
    assert sympy.expand(nakagami.expr.subs(r, HALF) - m / 2) == 0
    assert r"\begin{cases}" in nakagami.latex() in nakagami.explain(latex=True)


small = st.integers(-2, 2)
limits = st.tuples(
    st.tuples(small, small), st.tuples(small, small), small, st.tuples(small, small), st.booleans()
)
unions = st.lists(st.lists(limits, min_size=1, max_size=3), min_size=1, max_size=3)
fractions = st.fractions(0, 2, max_denominator=4)


def event_of(union, left, right):
    """Each limit has coefficients of a and b, of r and of 1. `left` and `right` read a pair."""

    def limit(first, second, gain, constant, strict):
        total = left(first) * a + left(second) * Max(0, 1 - b) + gain * r + right(constant)
        return total < 0 if strict else total <= 0

    return And(Or(*(And(*(limit(*x) for x in case)) for case in union)), a <= 3, b <= 3)


def assert_fixing_gives_todays_curve(cost, event, values):
    used = {
        x: value for x, value in values.items() if x in (cost.free_symbols | event.free_symbols)
    }
    if used:
        formula = derive(cost, event, parameters=dict.fromkeys(used, (0, 2))).expr.subs(used)
        curve = derive(cost.subs(used), event.subs(used))
        gains = {*GAINS[::7], *(x for x, _ in curve.breakpoints)}
        assert {x: formula.subs(r, x) for x in gains} == {x: curve(x) for x in gains}


@pytest.mark.filterwarnings("ignore::dmtkit.ProgramWarning")
@settings(max_examples=25)
@given(unions, fractions, fractions)
def test_two_shifts_at_any_rationals(union, first, second):
    event = event_of(union, lambda x: x[0], lambda x: x[0] * alpha + x[1] * beta + 1)
    values = {alpha: Rational(first), beta: Rational(second)}
    assert_fixing_gives_todays_curve(a + 2 * b - alpha, event, values)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::dmtkit.ProgramWarning")
@settings(max_examples=25)
@given(unions, fractions)
def test_a_multiplier_at_any_rational(union, value):
    event = event_of(union, lambda x: x[0] + x[1] * m, lambda x: x[0] + x[1] * m)
    assert_fixing_gives_todays_curve(m * a + b, event, {m: Rational(value)})


def by_linear_programs(weights, listening, gain):
    """A relay with weighted costs, and a hop to it at half the SNR's exponent."""
    # The variables are a, b and c, each from 0 to 1, and then the larger of 1 - a and 1 - c.
    silent = ([[0, -listening, 0, 0], [-1, 0, 0, 0]], [gain - listening / 2, gain - 1])
    helping = (
        [[0, listening, 0, 0], [-listening, 0, 0, 1 - listening], [-1, 0, 0, -1], [0, 0, -1, -1]],
        [listening / 2 - gain, gain - listening, -1, -1],
    )
    solved = (optimize.linprog([*weights, 0], *case, bounds=(0, 1)) for case in (silent, helping))
    return min(x.fun for x in solved if x.success)


@pytest.mark.long
@pytest.mark.parametrize("is_chosen", [False, True])
@settings(max_examples=3)
@given(st.tuples(*[st.integers(1, 4)] * 3), st.floats(0.01, 0.45))
def test_a_listening_time_is_scipys_on_a_fine_grid(is_chosen, weights, gain):
    cost, ends = sympy.Matrix(weights).dot([a, b, c]), (Rational(1, 5), 1)
    event = ITE(f * Max(0, HALF - b) < r, 1 - a < r, r > RELAYED)
    if is_chosen:
        curve = derive(cost, event, choose={f: ends})
    else:
        curve = derive(cost, [event, f >= ends[0], f <= 1])
    sign, grid = -1 if is_chosen else 1, np.linspace(0.2, 1, 41)
    for _ in range(3):
        values = sign * np.array([by_linear_programs(weights, x, gain) for x in grid])
        assert values.min() >= sign * curve(gain) - 1e-7
        step = grid[1] - grid[0]
        grid = (grid[values.argmin()] + np.linspace(-step, step, 41)).clip(0.2, 1)
        grid = np.linspace(grid[0], grid[-1], 41)
    assert sign * values.min() == pytest.approx(curve(gain), abs=2e-3)


@pytest.mark.long
def test_a_square_root_is_a_formula_and_a_higher_root_is_numeric():
    H = Channel(2, 2)
    hops = derive(
        H.cost + a, [H.order, Min(f * H.information(), (1 - f) * (1 - a)) < r], choose={f: (0, 1)}
    )
    assert sympy.simplify(hops.cases()[0][1] - (3 - 2 * r - sympy.sqrt(1 + 4 * r**2)) / 2) == 0
    cost, event = (1 + f**2) * a + b, Max(0, 1 - a) * (2 - f**2) + f * Max(0, 1 - b) < r
    curve = derive(cost, event, choose={f: (0, 1)})
    assert curve.status == (curve + 1).status == "numeric"
    assert "numeric(r)" in repr(curve) and "is numeric" in curve.explain()
    fixed = [
        derive(*(x.subs(f, Rational(k, 50)) for x in (cost, event)))(2.0) for k in range(1, 51)
    ]
    assert 0 <= curve(2.0) - max(fixed) < 1e-3
    (crossing,) = curve.crossings(curve(2.0))
    assert float(crossing) == pytest.approx(2)


def test_curves_add_scale_and_cross():
    one, two, dynamic = dmtkit.dmt(1, 1), dmtkit.dmt(2, 2), derive(a + b + c, DYNAMIC)
    assert one + one == 2 * one == sympy.Integer(4) * one / 2 == sum([one, one]) == dmtkit.dmt(1, 2)
    assert two - one + one == two.maximum(one) == two
    assert dynamic - dynamic + one == dynamic.minimum(one, two) == one
    line = Fraction(3, 2) * one
    assert (dynamic.crossings(line), one.crossings(two)) == ([Rational(2, 3)], [])
    assert dynamic.crossings(derive(a + b + c, FIXED, choose={f: (HALF, 1)})) == []
    gains = np.linspace(0, 3, 61)
    jumping = derive(a, Or(a > 2, r >= 1))
    for first, second in ((dynamic, two), (jumping, dynamic), (jumping, two)):
        for found, operation in (
            (first + second, np.add),
            (first.minimum(second), np.minimum),
            (first.maximum(second), np.maximum),
        ):
            np.testing.assert_allclose(
                found(gains), operation(first(gains), second(gains)), atol=1e-12
            )
    assert jumping.crossings(one / 2) == []
    assert jumping.crossings(two) == [Rational(2, 3), 1]


@pytest.mark.parametrize(
    ("event", "options", "cause"),
    [
        (a * b * c < r, {}, r"the term a\*b\*c is not"),
        (f * a + m * b < r, {}, r"the term (b\*m|a\*f) is not"),
        (sympy.sqrt(f) * a > r, {"choose": {f: (0, 1)}}, r"the term sqrt\(f\) is not"),
        (f * a + m > r, {"parameters": {f: (0, 1), m: (0, 1)}}, r"the term a\*f, and must then"),
        (f * a + m > r, {"parameters": {m: (0, 1)}}, r"the term a\*f is not"),
        (f * a + m > r, {"choose": {f: (0, 1)}, "parameters": {m: (0, 1)}}, "fix one of f and m"),
        (a > r, {"parameters": {m: (0, 1)}}, "no symbol of the program"),
        (f * a > r, {"choose": {f: (1, 0)}}, "must rise"),
        (f * a > r, {"choose": {f: 1}}, "must be a pair"),
        (f * a > r, {"choose": [f]}, "maps up to"),
        (f * a > r, {"choose": {f: (0, 1)}}, "no bound as f nears 0"),
    ],
)
def test_refusals(event, options, cause):
    with pytest.raises(dmtkit.InputError, match=cause):
        derive(a + b + c, event, **options)
