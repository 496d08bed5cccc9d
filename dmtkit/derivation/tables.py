"""A program's alternatives as tables of numbers, and their solution for all r."""

import re
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import chain, pairwise
from typing import Any, NamedTuple

import sympy

from dmtkit import symbols
from dmtkit._support.checks import InputError
from dmtkit.derivation.alternatives import Alternative, Extra, Form, Reader, added, together
from dmtkit.derivation.simplex import Tableau
from dmtkit.envelope import lower_envelope
from dmtkit.piecewise import Curve
from dmtkit.polynomials import Piece

# Of variables times inequalities times their sum, over all the alternatives: about the work.
MAX_SIZE = 2 * 10**7

Table = tuple[tuple[Fraction, ...], ...]  # the cost and then the limits, as `Tableau` takes them


def _in_order(symbol: sympy.Symbol) -> tuple[list[Any], int]:
    """By name, and unnamed channels in the order in which they were made."""
    name = [int(x) if k % 2 else x for k, x in enumerate(re.split(r"(\d+)", symbol.name))]
    return name, getattr(symbol, "dummy_index", 0)


def dense(
    alternative: Alternative,
    variables: Sequence[Any],
    gains: Sequence[Any],
    shifts: Sequence[Any] = (),
) -> Table:
    extras = dict.fromkeys(key for form in (alternative.value, *alternative.limits) for key in form)
    keys = [*variables, *(key for key in extras if isinstance(key, Extra)), *shifts, 1]
    zero = Fraction(0)

    def row(form: Form) -> tuple[Fraction, ...]:
        return (
            *(form.get(key, zero) for key in keys),
            sum((form.get(key, zero) for key in gains), zero),
        )

    return row(alternative.value), *dict.fromkeys(row(added(x)) for x in alternative.limits)


def room_of(
    alternative: Alternative, variables: Sequence[Any], shifts: Sequence[Any] = ()
) -> Table:
    """Its optimum is below 0 if some point leaves room in all the strict limits.

    The alternative's closure is then what its limits give when none is taken as strict.
    """
    room = Extra()
    strict = (added(form, {room: Fraction(1)}) for form in alternative.strict)
    limits = (*alternative.limits, *strict, {room: Fraction(1), 1: Fraction(-1)})
    used = [x for x in variables if any(x in form for form in limits)]
    return dense(Alternative({room: Fraction(-1)}, limits), used, [], shifts)


def pieces_of(table: Table, count: int) -> list[Piece]:
    return list(Tableau(table[0], table[1:]).pieces(count))


class Program(NamedTuple):
    cost: sympy.Expr
    event: Any
    variables: tuple[sympy.Symbol, ...]
    gains: tuple[sympy.Symbol, ...]

    @classmethod
    def of(cls, cost: sympy.Expr, event: Any, others: Sequence[sympy.Symbol] = ()) -> "Program":
        """Its variables are all its symbols but r and the `others`."""
        found = cost.free_symbols | event.free_symbols
        gains = {symbol for symbol in found if symbol.name == symbols.r.name}
        for a, b in pairwise(sorted((found | set(others)) - gains, key=_in_order)):
            if str(a) == str(b) and not (isinstance(a, sympy.Dummy) and isinstance(b, sympy.Dummy)):
                raise InputError(
                    f"there are two symbols named {a}, with other assumptions; keep one"
                )
        return cls(
            cost, event, tuple(sorted(found - gains - set(others), key=_in_order)), tuple(gains)
        )

    def alternatives(
        self, known: Mapping[Any, Any] | None = None, most: float = MAX_SIZE
    ) -> list[Alternative]:
        reader = Reader(known)
        found = together([reader.above(self.cost, Fraction(1)), reader.event(self.event)])
        _check_size(found, len(self.variables), most)
        return found

    def solve(
        self,
        known: Mapping[Any, Any] | None = None,
        solver: Callable[[Table, int], list[Piece]] = pieces_of,
    ) -> Curve:
        def is_empty(case: Alternative) -> bool:
            best = solver(room_of(case, self.variables + self.gains), 0)
            return not best or best[0].value[0] == 0

        cases = [case for case in self.alternatives(known) if not (case.strict and is_empty(case))]
        tables = dict.fromkeys(dense(case, self.variables, self.gains) for case in cases)
        return lower_envelope(chain.from_iterable(solver(x, len(self.variables)) for x in tables))


def _check_size(alternatives: list[Alternative], count: int, most: float) -> None:
    shapes = [
        (
            count + len({key for x in alternative.limits for key in x if isinstance(key, Extra)}),
            len(alternative.limits),
        )
        for alternative in alternatives
    ]
    if (size := sum(a * (b + 1) * (a + b) for a, b in shapes)) > most:
        variables, limits = map(max, zip(*shapes, strict=True))
        raise InputError(
            f"the program has {len(shapes)} alternative{'s' * (len(shapes) > 1)} of up to "
            f"{variables} variables and {limits} inequalities, with one more of each for a Max or "
            f"Min. The sum of v i (v + i) over them is {size:.2g}, and the limit is {most:.0g}"
        )
