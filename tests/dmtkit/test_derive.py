"""The general solver, against the literature, the special solver and scipy's."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy
from helpers import assert_refused, command
from hypothesis import given, settings
from hypothesis import strategies as st
from known_tradeoffs import KNOWN
from scipy import optimize
from sympy import Abs, And, Eq, Max, Min, Not, Or, Rational, oo

import dmtkit
from dmtkit import Channel, derive
from dmtkit.protocols import Scheme, scheme_exponent
from dmtkit.symbols import r

pytestmark = pytest.mark.filterwarnings("ignore::dmtkit.ProgramWarning")
a, b, c = SYMBOLS = sympy.symbols("a b c")


@pytest.mark.parametrize("name", KNOWN)
def test_known_tradeoffs(name):
    derivation, values = KNOWN[name]
    curve = derivation()
    assert {gain: curve(gain) for gain in values} == values
    cost, event, *_ = curve.statement()
    for gain in values:
        worst = curve.worst(gain) | {r: gain}
        closed = event.replace(sympy.StrictLessThan, sympy.LessThan).replace(
            sympy.StrictGreaterThan, sympy.GreaterThan
        )
        assert (cost.subs(worst), closed.subs(worst)) == (values[gain], True)


def test_the_schemes_by_their_options():
    f, stretch = dmtkit.dmt(2, 2), Fraction(3)
    assert dmtkit.arq_tradeoff(2, 2, 3, combining="chase") == f
    assert dmtkit.arq_tradeoff(2, 2, 2, "short-term", combining="chase") == dmtkit.dmt(2, 4)
    assert dmtkit.arq_tradeoff(2, 2, 1, blocks=3) == f.stretched(stretch).scaled(3)
    assert (
        dmtkit.dmt(2, 4, receiver="zf")
        == dmtkit.dmt(2, 4, receiver="mmse")
        == KNOWN["zero forcing"][0]()
    )
    assert dmtkit.arq_tradeoff(2, 2, 2, power_control=True).breakpoints[-2:] == [(2, 1), (2, 0)]
    # At r = 0 round 2 has power snr^2, so the two channels must fade by 1 and by 2.
    assert dmtkit.arq_tradeoff(1, 1, 2, "short-term", power_control=True)(0) == 3
    for channel, combining, blocks in itertools.product(
        ("long-term", "short-term"), ("ir", "chase"), (1, 2)
    ):
        general = Scheme(
            3, 2, 2, channel == "short-term", combining == "chase", blocks, False, False
        )
        assert scheme_exponent(general) == dmtkit.outage_exponent(
            3, 2, 2, channel, combining=combining, blocks=blocks
        )


@pytest.mark.parametrize(
    "curve",
    [
        dmtkit.dmt(4, 3),
        dmtkit.dmt(3, 3, zeta=(2, "3/4", "1/4")),
        dmtkit.outage_exponent(2, 3, 3, "short-term"),
        dmtkit.retransmission_exponent(3, 3, 1, 2),
        dmtkit.retransmission_exponent(2, 2, 1, 2, "short-term"),
        dmtkit.limiting_exponent(2, 3, 2, "dfe"),
    ],
    ids=lambda curve: "",
)
def test_the_papers_curves_through_the_general_solver(curve):
    general = derive(*curve.statement()[:2])
    assert general.cut(curve.end) == curve


def test_the_complexity_exponent_through_the_general_solver():
    H, (T, L) = Channel(2, 3), (3, 2)
    gain = T * L * sum(Max(0, r / (2 * L) - Max(0, 1 - alpha)) for alpha in H.alpha)
    least = derive(H.cost - gain, H.order & (L * H.information() >= r))
    assert least.cut(4).scaled(-1) == dmtkit.complexity_exponent(2, 3, T, L).cut(4)


ROWS = st.lists(st.integers(-3, 3), min_size=5, max_size=5)  # of a, b, c, r and 1


@settings(max_examples=60)
@given(
    costs=st.lists(ROWS, min_size=1, max_size=2),
    least=st.booleans(),
    union=st.lists(st.lists(ROWS, min_size=1, max_size=3), min_size=1, max_size=3),
)
@pytest.mark.long
def test_random_unions_against_scipy(costs, least, union):
    def form(row):
        return sum(k * x for k, x in zip(row, (*SYMBOLS, r, 1), strict=True))

    cost = (Min if least else Max)(*map(form, costs), evaluate=False)
    cases = [And(*(sympy.LessThan(form(row), 0, evaluate=False) for row in rows)) for rows in union]
    curve = derive(cost, [Or(*cases), *(x <= 4 for x in SYMBOLS)])
    for gain in sorted(
        {*(x for x, _ in curve.breakpoints), *(Rational(k, 3) for k in (0, 1, 4, 20))}
    ):
        best = np.inf
        for rows, own in itertools.product(union, [[row] for row in costs] if least else [costs]):
            table = np.array(
                [[*row[:3], -k] for k, group in enumerate((rows, own)) for row in group]
            )
            bounds = [-row[3] * float(gain) - row[4] for row in (*rows, *own)]
            solved = optimize.linprog(
                [0, 0, 0, 1], table, bounds, bounds=[(0, 4)] * 3 + [(None, None)]
            )
            best = min(best, solved.fun) if solved.success else best
        assert float(curve(gain)) == pytest.approx(best, abs=1e-7)
        assert curve.expr.subs(r, gain) == curve(gain)
        if best < np.inf:
            assert cost.subs(curve.worst(gain) | {r: gain}) == curve(gain)


def test_empty_events_and_jumps():
    assert derive(a, And(a < 1, a > 2)).expr == oo == derive(a, sympy.false)(3)
    late = derive(a, (a >= r) & (r > 1))
    assert late.breakpoints == [(0, oo), (1, oo), (1, 1)]
    assert (late(1), late("7/2"), late.worst(0), list(late([0.5, 9]))) == (
        1,
        Rational(7, 2),
        {},
        [np.inf, 9],
    )
    # The cheap way closes after r = 1, and at r = 2 alone there is a free one.
    curve = derive(a, Or((a >= 1) & (r < 1), a >= 5 - r, Eq(r, 2)))
    assert list(curve([0, 1, 1.5, 2, 2.5, 6])) == [1, 1, 3.5, 0, 2.5, 0]
    assert curve.breakpoints == [(0, 1), (1, 1), (1, 4), (2, 3), (2, 0), (2, 3), (5, 0)]
    assert "for r = 2: 0, at a = 0\nfor 2 < r < 5: 5 - r" in curve.explain()
    assert curve != derive(a, Or((a >= 1) & (r < 1), a >= 5 - r))
    assert curve.stretched(Fraction(2)).scaled(3)(4) == 0
    filled = [
        x.get_xydata()[0].tolist()
        for x in curve.plot().lines
        if x.get_marker() == "o" and x.get_markerfacecolor() == x.get_color()
    ]
    assert filled == [[1, 1], [2, 0]]


def test_the_whole_language():
    f = dmtkit.dmt(2, 2)
    assert derive(a, a >= f.expr) == f
    assert derive(Abs(a - 2) + 0.5 * b, Not(Or(a > r, b < 1))).breakpoints == [
        (0, Rational(5, 2)),
        (2, Rational(1, 2)),
    ]
    assert derive(-Min(a, 2 * b), Eq(a + b, sympy.Symbol("r"))).expr == -2 * r / 3
    assert derive(a + b, sympy.Implies(a < 1, b > 2))(0) == 1
    assert derive(3, True)(1) == 3
    assert derive(sum(x := sympy.symbols("x:12")), True).variables == x


def test_a_curve_explains_itself(capsys):
    H = Channel(2, 2)
    curve = derive(H.cost, H.order & (H.information() < r))
    assert curve.minimisers[:2] == dmtkit.dmt(2, 2).minimisers
    assert "for 0 <= r < 1: 4 - 3*r, at alpha_1 = 1, alpha_2 = 1 - r" in curve.explain()
    assert r"1 \leq r < 2 & 2 - r & \alpha_{1} = 2 - r,\; \alpha_{2} = 0 \\" in curve.explain(
        latex=True
    )
    assert command("dmtkit.curves", "--power-control", "--explain") == 0
    assert (
        "for 0 <= r < 1: 20 - 15*r, at alpha_1 = 5 - 3*r, alpha_2 = 5 - 4*r"
        in capsys.readouterr().out
    )


@pytest.mark.parametrize("form", ["table", "json", "csv", "latex"])
def test_the_command_takes_the_schemes(capsys, form):
    words = ["--M", 1, "--N", 1, "--L", 4, "--channel", "short-term", "--snr", 10, "--rate", 2]
    assert command("dmtkit.curves", *words, "--combining", "chase", "--format", form) == 0
    assert ("4 - 4 r" if form == "latex" else "1.538") in capsys.readouterr().out
    words = [
        "--receiver",
        "zf",
        "--blocks",
        2,
        "--power-control",
        "--out",
        "t.nc",
        "--plot",
        "t.svg",
    ]
    assert command("dmtkit.curves", *words, "--format", form) == 0
    capsys.readouterr()
    assert_refused(capsys, "dmtkit.curves", ["--receiver", "zf", "--M", 3], "needs N >= M")


MANY = sympy.symbols("x:300")


@pytest.mark.parametrize(
    ("cost", "event", "cause"),
    [
        (a * b, True, r"the term a\*b is not piecewise linear"),
        (a, Max(a**2, b) < r, r"the term a\*\*2 is"),
        (a, r * a > 1, r"the term a\*r is"),
        (sympy.log(a), True, r"the term log\(a\) is"),
        (sympy.sqrt(2) * a, True, r"sqrt\(2\) is not a rational number"),
        ("a + b", True, "never evaluated"),
        (a, a + b, r"a \+ b is no event"),
        (a < 1, a, "comes before the event"),
        (b - a, a > r, "no lower bound"),
        (a + sympy.Symbol("a", positive=True), True, "two symbols named a"),
        (
            a,
            [Or(x > 1, x < a) for x in MANY[:30]],
            "at least 1,024 alternatives, and the limit is 512",
        ),
        (a, [x <= y for x, y in itertools.pairwise(MANY)], r"and the limit is 2e\+07"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "",
)
def test_refusals(cost, event, cause):
    with pytest.raises(dmtkit.InputError, match=cause):
        derive(cost, event)
