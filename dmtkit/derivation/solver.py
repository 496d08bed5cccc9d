"""`derive`: checks a program, and hands it to the solver that suits it."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, overload

import sympy

from dmtkit import symbols
from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit.channel import Exponent
from dmtkit.derivation.alternatives import NotLinearError
from dmtkit.derivation.parametric import ParametricCurve
from dmtkit.derivation.shifts import shifted_formula
from dmtkit.derivation.simplex import UnboundedError
from dmtkit.derivation.surface import Surface, check_solvable
from dmtkit.derivation.tables import Program
from dmtkit.explanation import Statement
from dmtkit.piecewise import Curve
from dmtkit.piecewise.curve import AlgebraicCurve
from dmtkit.roots import INFINITY, ZERO, Real

Ranges = Mapping[sympy.Symbol, tuple[Any, Any]]
_MOST_PARAMETERS = 6
_REMARKS = {
    "proved": "The formula is proved: each candidate for {0} and each crossing is exact.",
    "checked": "The formula is only checked at many points: candidates for {0} nearly tie.",
    "numeric": "The curve is numeric where it says so: the best {0} solves no quadratic there.",
}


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


def _with_one_symbol_a_name(cost: Any, event: Any) -> tuple[Any, Any]:
    """The user's own Symbol("alpha") stands for that of the one unnamed channel."""
    found = cost.free_symbols | event.free_symbols
    exponents = [symbol for symbol in found if isinstance(symbol, Exponent)]
    names = Counter(symbol.name for symbol in exponents)
    same = {sympy.Symbol(x.name): x for x in exponents if names[x.name] == 1}
    if not same.keys() & found:
        return cost, event
    return cost.xreplace(same), event.xreplace(same)


def _warn_of_slips(cost: Any, event: Any, variables: tuple[Any, ...]) -> None:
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
            "the event best; list it in parameters, or use sympy.Dummy if that is meant",
            ProgramWarning,
            stacklevel=3,
        )


def _ranges(name: str, given: Any, found: set[Any]) -> dict[sympy.Symbol, tuple[Real, Real]]:
    if not isinstance(given, Mapping) or len(given) > _MOST_PARAMETERS:
        raise InputError(
            f"{name} maps up to {_MOST_PARAMETERS} symbols to ranges, as in {{f: (0, 1)}}"
        )
    ranges = {}
    for key, ends in given.items():
        symbol = next((x for x in found if key in (x, x.name)), None)
        if symbol is None or symbol.name == symbols.r.name:
            raise InputError(f"{checks.shown(key)} in {name} is r, or no symbol of the program")
        if len(ends := checks.listed(ends)) != 2:
            raise InputError(f"the range of {symbol} must be a pair, such as (0, 1)")
        is_endless = name == "parameters" and ends[1] in (sympy.oo, float("inf"), None)
        low = Real.of(checks.exact(f"the least {symbol}", ends[0]))
        high = INFINITY if is_endless else Real.of(checks.exact(f"the greatest {symbol}", ends[1]))
        if not ZERO <= low < high:
            raise InputError(f"the range of {symbol} must rise, and start at 0 or above")
        ranges[symbol] = low, high
    return ranges


def _multiplier(cost: Any, event: Any, error: NotLinearError) -> sympy.Symbol:
    """The variable of the event that makes the program linear when it is fixed."""
    products = [x for x in cost.atoms(sympy.Mul) | event.atoms(sympy.Mul) if not x.is_number]

    def multiplies(symbol: sympy.Symbol) -> bool:
        return any(
            any(x.free_symbols == {symbol} for x in term.args)
            and any(x != symbol and x.name != symbols.r.name for x in term.free_symbols)
            for term in products
        )

    found = [x for x in error.term.free_symbols & event.free_symbols if x.name != symbols.r.name]
    errors = []
    for symbol in sorted(filter(multiplies, found), key=lambda x: (x in cost.free_symbols, x.name)):
        try:
            check_solvable(Program.of(cost, event, [symbol]), symbol)
            return symbol
        except NotLinearError as other:
            errors.append(other)
    raise next(iter(errors), error) from None


def _optimised(
    program: Program, symbol: sympy.Symbol, ends: tuple[Real, Real], *, chosen: bool
) -> Curve:
    from dmtkit.derivation.optimum import optimum

    check_solvable(program, symbol)
    try:
        curve = optimum(Surface(program, symbol, *ends), greatest=chosen)
    except OverflowError as error:
        raise InputError(
            f"the cost has no bound as {symbol} nears {error}; keep it from there"
        ) from None
    choice = (symbol, ends[0].exact, ends[1].exact) if chosen else None
    facts = (
        program.cost,
        program.event,
        (symbol, *program.variables),
        _REMARKS[curve.status].format(symbol),
    )
    return replace(curve, statement=partial(Statement, *facts, choice))


def _parametric(program: Program, ranges: dict[sympy.Symbol, tuple[Real, Real]]) -> ParametricCurve:
    exact = {symbol: (low.exact, high.exact) for symbol, (low, high) in ranges.items()}
    remark = "It holds for " + ", ".join(f"{x} from {a} to {b}" for x, (a, b) in exact.items())
    try:
        expr = shifted_formula(program, ranges)
    except NotLinearError as error:
        if len(ranges) > 1 and error.term.free_symbols & ranges.keys():
            raise InputError(
                f"a parameter multiplies in the term {checks.shown(error.term)}, and must then be "
                "the only one; fix the others"
            ) from None
        symbol, ends = next(iter(ranges.items()))
        check_solvable(program, symbol)
        expr = (surface := Surface(program, symbol, *ends)).formula()
        remark += (
            ", except perhaps at an irrational border of its cases" * surface.has_irrational_ends
        )
    statement = Statement(program.cost, program.event, program.variables, f"{remark}.")
    return ParametricCurve(expr, exact, statement, _solve)


def _solve(cost: Any, event: Any, parameters: Ranges, choose: Ranges) -> Any:
    found = cost.free_symbols | event.free_symbols
    kept = _ranges("parameters", parameters, found)
    chosen = _ranges("choose", choose, found)
    if len(chosen) > 1 or (chosen and kept):
        names = " and ".join(map(str, [*chosen, *kept]))
        raise InputError(
            f"choose takes one symbol, and no parameters beside it; fix one of {names}"
        )
    program = Program.of(cost, event, [*kept, *chosen])
    if kept:
        return _parametric(program, kept)
    if chosen:
        return _optimised(program, *chosen.popitem(), chosen=True)
    try:
        return replace(
            program.solve(), statement=partial(Statement, cost, event, program.variables)
        )
    except NotLinearError as error:
        symbol = _multiplier(cost, event, error)
    return _optimised(Program.of(cost, event, [symbol]), symbol, (ZERO, INFINITY), chosen=False)


@overload
def derive(cost: Any, event: Any, *, choose: Ranges | None = None) -> Curve: ...
@overload
def derive(cost: Any, event: Any, *, parameters: Ranges) -> ParametricCurve: ...
def derive(
    cost: Any, event: Any, *, parameters: Ranges | None = None, choose: Ranges | None = None
) -> Any:
    """The least `cost` over `event`, exactly, as a function of the multiplexing gain r.

    If the probability of a channel falls like snr^-cost, this is the exponent of the event. All
    symbols are taken to be at least 0. The gain is `dmtkit.symbols.r`, or any symbol named r. One
    other symbol, such as a listening time, may multiply the variables. It is minimised over as they
    are, unless it is in `choose` or `parameters`.

    Args:
        cost: A sympy expression: a sum of symbols times rational numbers, with Max, Min, Abs and
            Piecewise.
        event: Inequalities between such expressions, joined by And, Or, Not, Xor, Implies and
            ITE. A list stands for And. The set that they describe is taken with its boundary.
        parameters: Symbols that stay in the answer, each with its range, as in ``{alpha: (0, 1)}``.
            There may be six that are only added, or one that multiplies.
        choose: The designer's symbol with its range. It takes its best value for each r.

    Returns:
        A `Curve`, which is infinite where the event is empty. Its `worst` gives the minimiser, and
        its `explain` the whole derivation. With `parameters` it is a `ParametricCurve`.

    Example:
        >>> import dmtkit, sympy
        >>> a, b, r = *sympy.symbols("a b"), dmtkit.symbols.r
        >>> either = derive(cost=a + 2 * b, event=sympy.Max(1 - a, 1 - b) < r)
        >>> either.expr, either.worst("1/4")
        (Piecewise((3 - 3*r, r < 1), (0, True)), {a: 3/4, b: 3/4})
    """
    cost, event = _given("cost", cost), _given("event", event)
    if not isinstance(cost, sympy.Expr):
        raise InputError(
            f"the cost {checks.shown(cost)} is no expression; it comes before the event"
        )
    try:
        cost, event = _with_one_symbol_a_name(cost, event)
        curve = _solve(
            cost, event, {} if parameters is None else parameters, {} if choose is None else choose
        )
    except RecursionError:
        raise InputError("the program is nested too deeply") from None
    except UnboundedError:
        raise InputError(
            "the cost has no lower bound over the event; bound the symbols that lower it"
        ) from None
    variables = curve.statement.variables if isinstance(curve, ParametricCurve) else curve.variables
    # An optimised curve's first variable is the one that multiplies, which needs no cost.
    _warn_of_slips(cost, event, variables[type(curve) is AlgebraicCurve :])
    return curve
