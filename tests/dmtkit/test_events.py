"""An event is the closure of the set that was written, however it was written."""

import itertools
import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from sympy import ITE, Abs, And, Eq, Equivalent, Implies, Max, Not, Or, Piecewise, Rational, Xor, oo

import dmtkit
from dmtkit import Channel, InputError, derive
from dmtkit.symbols import r

a, b, c = sympy.symbols("a b c")


def test_selection_decode_and_forward_in_every_spelling():
    fails, direct, both = 1 - b < 2 * r, 1 - a < 2 * r, Max(1 - a, 1 - c) < 2 * r
    for event in (
        Or(And(fails, direct), And(Not(fails), both)),
        ITE(fails, direct, both),
        And(Implies(fails, direct), Implies(Not(fails), both)),
        And(Or(Not(fails), direct), Or(fails, both)),
        Piecewise((1 - a, fails), (Max(1 - a, 1 - c), True)) < 2 * r,
    ):
        curve = derive(a + b + c, event)
        assert [float(curve(Rational(k, 8))) for k in range(1, 6)] == [1.5, 1, 0.5, 0, 0]


@pytest.mark.filterwarnings("ignore::dmtkit.ProgramWarning")
def test_the_branches_of_a_piecewise_do_not_meet():
    assert derive(Abs(Piecewise((a - 2, a < 1), (a, True))), sympy.true)(0) == 1
    assert derive(a, [a + r < 1, a + r >= 1])(0) == oo
    assert derive(a, [a + r <= 1, a + r >= 1])(0) == 1


# Few planes, so that an inequality often meets its negation, and all corners lie on a grid.
atoms = st.builds(
    lambda relation, left, right: relation(left, right),
    st.sampled_from([sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge, Eq]),
    st.sampled_from([a, b, a + b]),
    st.sampled_from([1, 2, 2 - r]),
)


@given(atoms, atoms, atoms, atoms)
@settings(max_examples=20, phases=[Phase.generate])
def test_equal_events_give_one_curve_and_it_is_the_sets(p, q, s, t):
    chosen = Or(And(p, q), And(Not(p), s))
    spellings = [
        Xor(ITE(p, q, s), t),
        Not(Equivalent(chosen, t)),
        And(Or(chosen, t), Not(And(And(Implies(p, q), Or(p, s)), t))),
        sympy.Lt(Piecewise((0, Xor(chosen, t)), (1, True)), 1, evaluate=False),
    ]
    with warnings.catch_warnings(action="ignore", category=dmtkit.ProgramWarning):
        first, *others = (derive(a + 2 * b, event) for event in spellings)
    assert all(other == first for other in others)
    # At r = 1/2 every corner is a multiple of 1/2, and every face has a point of this grid near it.
    grid = np.array(list(itertools.product(np.arange(25) / 8, repeat=2))).T
    p, q, s, t = (sympy.lambdify((a, b, r), atom)(*grid, 0.5) for atom in (p, q, s, t))
    least = (grid[0] + 2 * grid[1])[np.where(p, q, s) ^ t].min(initial=np.inf)
    assert least - 3 / 8 <= float(first("1/2")) <= least


def test_channels_without_names_are_independent():
    first, second = Channel(M=1, N=1), Channel(M=1, N=1)
    hops = derive(first.cost + second.cost, (first.information() < r) | (second.information() < r))
    assert hops == dmtkit.dmt(1, 1)
    assert "alpha + alpha'" in hops.explain()
    assert Channel(1, 1, "g").alpha == Channel(1, 1, "g").alpha
    # A program may still spell the one unnamed channel's symbol itself.
    alpha = sympy.Symbol("alpha")
    assert derive(first.cost, 1 - alpha < r).worst("1/4")[alpha] == Rational(3, 4)


def test_slips_are_named():
    with pytest.raises(InputError, match=r"sympy\.Eq"):
        derive(a, a == 1 - r)
    with pytest.warns(dmtkit.ProgramWarning, match=r"sympy\.Eq"):
        derive(a, And(a == 1 - r, a > 0))
    with pytest.warns(dmtkit.ProgramWarning, match="^b has no cost"):
        derive(a, 1 - a - b < r)
    with pytest.raises(InputError, match="512"):
        derive(a, Xor(*(x > r for x in sympy.symbols("x:16"))))


def test_curves_can_be_pickled():
    channel = Channel(2, 2)
    for curve in (
        derive(channel.cost, channel.order & (channel.information() < r)),
        dmtkit.arq_tradeoff(2, 2, 2, power_control=True),
        dmtkit.outage_exponent(2, 3, 2, "short-term"),
    ):
        text, again = curve.explain(), pickle.loads(pickle.dumps(curve))
        assert (again, again.explain(), again.worst(1)) == (curve, text, curve.worst(1))


@pytest.mark.parametrize("jump", [Fraction(1, 14), Fraction(1, 3), Fraction(5, 7)])
@pytest.mark.parametrize("side", [sympy.Le, sympy.Ge])
def test_a_float_at_a_jump_is_the_jump(jump, side):
    curve = derive(a, (a >= 1) | side(r, Rational(jump)))
    assert float(curve(float(jump))) == curve([float(jump)])[0] == float(curve(jump)) == 0
