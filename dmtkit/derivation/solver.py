"""`derive`: solves each alternative for all r, and takes the least."""

import re
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any

import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit.derivation.alternatives import Alternative, Extra, Form, Reader, added, together
from dmtkit.derivation.simplex import Tableau, UnboundedError
from dmtkit.envelope import lower_envelope
from dmtkit.explanation import Statement
from dmtkit.piecewise import Curve

# Of variables times inequalities times their sum, over all the alternatives: about the work.
MAX_SIZE = 2 * 10**7


def _given(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and name == "event":
        return sympy.And(*(_given(name, coefficient) for coefficient in value))
    if isinstance(value, bool):
        return sympy.true if value else sympy.false
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, str):
        raise InputError(
            f"the {name} is text, which is never evaluated; build it from sympy symbols"
        )
    return sympy.Rational(checks.exact(f"the {name}", value))


def _in_order(symbol: sympy.Symbol) -> list[Any]:
    return [int(x) if k % 2 else x for k, x in enumerate(re.split(r"(\d+)", symbol.name))]


def _dense(
    alternative: Alternative, variables: list[Any], gains: list[Any]
) -> list[list[Fraction]]:
    """The cost, and then each distinct limit."""
    extras = dict.fromkeys(key for form in (alternative.value, *alternative.limits) for key in form)
    keys = [*variables, *(key for key in extras if isinstance(key, Extra)), 1]

    def row(form: Form) -> tuple[Fraction, ...]:
        gain = sum(form.get(key, 0) for key in gains)
        return (*(Fraction(form.get(key, 0)) for key in keys), Fraction(gain))

    return [
        list(row(alternative.value)),
        *map(list, dict.fromkeys(row(added(x)) for x in alternative.limits)),
    ]


def _check_size(alternatives: list[Alternative], count: int) -> None:
    shapes = [
        (
            count + len({key for x in alternative.limits for key in x if isinstance(key, Extra)}),
            len(alternative.limits),
        )
        for alternative in alternatives
    ]
    if (size := sum(a * (b + 1) * (a + b) for a, b in shapes)) > MAX_SIZE:
        variables, limits = map(max, zip(*shapes, strict=True))
        raise InputError(
            f"the program has {len(shapes)} alternative{'s' * (len(shapes) > 1)} of up to "
            f"{variables} variables and {limits} inequalities, with one more of each for a Max or "
            f"Min. The sum of v i (v + i) over them is {size:.2g}, and the limit is {MAX_SIZE:.0g}"
        )


def derive(cost: Any, event: Any) -> Curve:
    """The least `cost` over `event`, exactly, as a function of the multiplexing gain r.

    If the probability of a channel falls like snr^-cost, this is the exponent of the event. All
    symbols are taken to be at least 0. The gain is `dmtkit.symbols.r`, or any symbol named r.

    Args:
        cost: A sympy expression: a sum of symbols times rational numbers, with Max, Min, Abs and
            Piecewise.
        event: Inequalities between such expressions, joined by And, Or and Not. A strict one is
            taken with its boundary. A list stands for And.

    Returns:
        A `Curve`, which is infinite where the event is empty. Its `worst` gives the minimiser, and
        its `explain` the whole derivation.

    Example:
        >>> import dmtkit, sympy
        >>> a, b, r = *sympy.symbols("a b"), dmtkit.symbols.r
        >>> either = derive(cost=a + 2 * b, event=sympy.Max(1 - a, 1 - b) < r)
        >>> either.expr, either.worst("1/4")
        (Piecewise((3 - 3*r, r < 1), (0, True)), {a: 3/4, b: 3/4})
    """
    cost, event, reader = _given("cost", cost), _given("event", event), Reader()
    if not isinstance(cost, sympy.Expr):
        raise InputError(
            f"the cost {checks.shown(cost)} is no expression; it comes before the event"
        )
    try:
        alternatives = together([reader.above(cost, Fraction(1)), reader.event(event)])
    except RecursionError:
        raise InputError("the program is nested too deeply") from None
    gains = [symbol for symbol in reader.symbols if symbol.name == symbols.r.name]
    variables = sorted(reader.symbols - set(gains), key=_in_order)
    if twins := [a for a, b in pairwise(variables) if str(a) == str(b)]:
        raise InputError(
            f"there are two symbols named {twins[0]}, with other assumptions; keep one"
        )
    _check_size(alternatives, len(variables))
    tables = (_dense(alternative, variables, gains) for alternative in alternatives)
    solved = (Tableau(first, rest).pieces(len(variables)) for first, *rest in tables)
    try:
        curve = lower_envelope(chain.from_iterable(solved))
    except UnboundedError:
        raise InputError(
            "the cost has no lower bound over the event; bound the symbols that lower it"
        ) from None
    return replace(curve, statement=lambda: Statement(cost, event, tuple(variables)))
