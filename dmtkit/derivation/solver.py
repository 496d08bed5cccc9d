"""`derive`: solves each alternative for all r, and takes the least."""

import re
import warnings
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, pairwise
from typing import Any

import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit.channel import Exponent
from dmtkit.derivation.alternatives import Alternative, Extra, Form, Reader, added, together
from dmtkit.derivation.simplex import Tableau, UnboundedError
from dmtkit.envelope import lower_envelope
from dmtkit.explanation import Statement
from dmtkit.piecewise import Curve

# Of variables times inequalities times their sum, over all the alternatives: about the work.
MAX_SIZE = 2 * 10**7


class ProgramWarning(UserWarning):
    """A program may not say what was meant: a symbol has no cost, or the event is just False.

    Example:
        >>> import warnings, dmtkit, sympy
        >>> a, m = sympy.symbols("a m")
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     curve = dmtkit.derive(cost=a, event=a + m > 1)
        >>> caught[0].category is dmtkit.ProgramWarning, str(caught[0].message)[:13]
        (True, 'm has no cost')
    """


def _given(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and name == "event":
        return sympy.And(*(_given(name, claim) for claim in value))
    if value is False and name == "event":
        raise InputError(
            "the event is Python's False, which is what == gives for two expressions; write "
            "sympy.Eq(left, right)"
        )
    if isinstance(value, bool):
        return sympy.true if value else sympy.false
    if isinstance(value, sympy.Basic):
        return value
    if isinstance(value, str):
        raise InputError(
            f"the {name} is text, which is never evaluated; build it from sympy symbols"
        )
    return sympy.Rational(checks.exact(f"the {name}", value))


def _in_order(symbol: sympy.Symbol) -> tuple[list[Any], int]:
    """By name, and unnamed channels in the order in which they were made."""
    name = [int(x) if k % 2 else x for k, x in enumerate(re.split(r"(\d+)", symbol.name))]
    return name, getattr(symbol, "dummy_index", 0)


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


def _is_empty(alternative: Alternative) -> bool:
    """Whether no point, at any r, leaves some room in all of its strict limits.

    Otherwise its closure is what its limits give when none is taken as strict.
    """
    if not alternative.strict:
        return False
    room = Extra()
    strict = (added(form, {room: Fraction(1)}) for form in alternative.strict)
    limits = (*alternative.limits, *strict, {room: Fraction(1), 1: Fraction(-1)})
    used = dict.fromkeys(key for form in limits for key in form if isinstance(key, sympy.Symbol))
    cost, *rows = _dense(Alternative({room: Fraction(-1)}, limits), list(used), [])
    best = next(Tableau(cost, rows).pieces(0), None)
    return best is None or best.value[0] == 0


def _with_one_symbol_a_name(cost: Any, event: Any) -> tuple[Any, Any]:
    """The user's own Symbol("alpha") stands for that of the one unnamed channel."""
    found = cost.free_symbols | event.free_symbols
    exponents = [symbol for symbol in found if isinstance(symbol, Exponent)]
    names = Counter(symbol.name for symbol in exponents)
    same = {sympy.Symbol(x.name): x for x in exponents if names[x.name] == 1}
    if not same.keys() & found:
        return cost, event
    return cost.xreplace(same), event.xreplace(same)


def _warn_of_slips(cost: Any, event: Any, variables: list[Any]) -> None:
    if event is sympy.false:
        warnings.warn(
            "the event is False, so the curve is infinite; if it has ==, write sympy.Eq instead",
            ProgramWarning,
            stacklevel=3,
        )
    costless = [x for x in variables if x not in cost.free_symbols and type(x) is not sympy.Dummy]
    if costless:
        warnings.warn(
            f"{', '.join(map(str, costless))[:200]} has no cost, and takes whichever value suits "
            "the event best; give a parameter its value first, or use sympy.Dummy if that is meant",
            ProgramWarning,
            stacklevel=3,
        )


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
        event: Inequalities between such expressions, joined by And, Or, Not, Xor, Implies and
            ITE. A list stands for And. The set that they describe is taken with its boundary.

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
        cost, event = _with_one_symbol_a_name(cost, event)
        alternatives = together([reader.above(cost, Fraction(1)), reader.event(event)])
    except RecursionError:
        raise InputError("the program is nested too deeply") from None
    gains = [symbol for symbol in reader.symbols if symbol.name == symbols.r.name]
    variables = sorted(reader.symbols - set(gains), key=_in_order)
    pairs = ((a, b) for a, b in pairwise(variables) if str(a) == str(b))
    if twins := [
        a for a, b in pairs if not (isinstance(a, sympy.Dummy) and isinstance(b, sympy.Dummy))
    ]:
        raise InputError(
            f"there are two symbols named {twins[0]}, with other assumptions; keep one"
        )
    _check_size(alternatives, len(variables))
    tables = (_dense(case, variables, gains) for case in alternatives if not _is_empty(case))
    solved = (Tableau(first, rest).pieces(len(variables)) for first, *rest in tables)
    try:
        curve = lower_envelope(chain.from_iterable(solved))
    except UnboundedError:
        raise InputError(
            "the cost has no lower bound over the event; bound the symbols that lower it"
        ) from None
    _warn_of_slips(cost, event, variables)
    return replace(curve, statement=partial(Statement, cost, event, tuple(variables)))
