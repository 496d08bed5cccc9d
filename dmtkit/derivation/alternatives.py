"""From sympy expressions to a union of linear programs.

To bound a maximum from above takes one more variable, and to bound a minimum takes a choice among
its terms. Each way of making all the choices is one alternative. An alternative keeps which of its
inequalities are strict, so that their union is exactly the set that the user wrote.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain, product
from typing import Any, NamedTuple

import sympy
from sympy.core.relational import Relational

from dmtkit._support import checks
from dmtkit._support.checks import InputError

MAX_ALTERNATIVES, MAX_TERMS = 512, 20_000
_MOST_POWER = 4
_OPERATIONS: dict[type, Callable[[list[Any]], Any]] = {
    sympy.Add: sum,
    sympy.Mul: math.prod,
    sympy.Max: max,
    sympy.Min: min,
    sympy.Abs: lambda values: max(values[0], -values[0]),
}

# A linear form maps its variables, and 1 for the constant, to their coefficients.
Form = dict[Any, Fraction]


class Alternative(NamedTuple):
    value: Form  # an upper bound on an expression, which is tight for some extra variables
    limits: tuple[Form, ...] = ()  # each is at most 0
    strict: tuple[Form, ...] = ()  # those of the limits that are below 0


class Extra:
    """A variable of our own, which is at least 0 as the user's are."""


def added(*forms: Form, signs: Iterable[Fraction | int] = ()) -> Form:
    total: Form = {}
    for form, sign in zip(forms, chain(signs, [1] * len(forms)), strict=False):
        for key, coefficient in form.items():
            total[key] = total.get(key, 0) + sign * coefficient
    return {key: value for key, value in total.items() if value}


def _too_many(count: int) -> InputError:
    return InputError(
        f"the program has at least {count:,} alternatives, and the limit is {MAX_ALTERNATIVES}; "
        "each Or, each Min that must be small and each Max that must be large multiplies them"
    )


def _union(choices: Iterable[list[Alternative]]) -> list[Alternative]:
    found: list[Alternative] = []
    for choice in choices:
        found += choice
        if len(found) > MAX_ALTERNATIVES:
            raise _too_many(len(found))
    return found


def _combinations(parts: Iterable[list[Alternative]]) -> Iterable[Sequence[Alternative]]:
    count, factors = 1, []
    for part in parts:
        factors.append(part)
        if (count := count * len(part)) > MAX_ALTERNATIVES:
            raise _too_many(count)
    return product(*factors)


def together(parts: Iterable[list[Alternative]]) -> list[Alternative]:
    """The values add up, and all the limits hold."""
    return [
        _with_limits_of(each, added(*(case.value for case in each)))
        for each in _combinations(parts)
    ]


def _with_limits_of(cases: Sequence[Alternative], value: Form, *more: Form) -> Alternative:
    limits = (*chain.from_iterable(case.limits for case in cases), *more)
    return Alternative(value, limits, tuple(chain.from_iterable(case.strict for case in cases)))


class NotLinearError(InputError):
    def __init__(self, term: Any) -> None:
        why = "is not a rational number" if term.is_number else "is not piecewise linear"
        super().__init__(
            f"the term {checks.shown(term)} {why}; use sums of symbols times rational numbers, "
            "with Max and Min, and at most one symbol that multiplies the others"
        )
        self.term = term

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.term,)


class Reader:
    """Reads one program; its symbols in `known` are numbers."""

    def __init__(self, known: Mapping[sympy.Symbol, Any] | None = None) -> None:
        self._known = known or {}
        self._terms = 0

    def _count(self) -> None:
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise InputError(f"the program has over {MAX_TERMS:,} terms, which is the limit")

    def _is_number(self, term: Any) -> bool:
        return term.free_symbols <= self._known.keys() if self._known else term.is_number

    def _number(self, term: Any) -> Any:
        if term in self._known:
            return self._known[term]
        if term.is_Rational or term.is_Float:
            return checks.exact("a coefficient", term)
        if term.is_Pow and term.exp.is_Integer and abs(term.exp) <= _MOST_POWER:
            return self._number(term.base) ** int(term.exp)
        if type(term) not in _OPERATIONS or term.is_number:
            raise NotLinearError(term)
        return _OPERATIONS[type(term)]([self._number(argument) for argument in term.args])

    def above(self, term: Any, factor: Fraction) -> list[Alternative]:
        """Upper bounds on factor * term."""
        self._count()
        if not factor:
            return [Alternative({})]
        if isinstance(term, sympy.Expr) and self._is_number(term) and not term.is_Piecewise:
            return [Alternative({1: factor * self._number(term)})]
        if isinstance(term, sympy.Symbol):
            return [Alternative({term: factor})]
        if isinstance(term, sympy.Add):
            return together(self.above(argument, factor) for argument in term.args)
        if isinstance(term, sympy.Mul):
            numbers, rest = sympy.utilities.sift(term.args, self._is_number, binary=True)
            if len(rest) == 1:
                return self.above(rest[0], factor * self._number(sympy.Mul(*numbers)))
        elif isinstance(term, sympy.Max | sympy.Min | sympy.Abs):
            signed = [(argument, factor) for argument in term.args]
            signed += [(term.args[0], -factor)] * isinstance(term, sympy.Abs)
            parts = (self.above(*argument) for argument in signed)
            is_least = isinstance(term, sympy.Min) == (factor > 0)
            return _union(parts) if is_least else self._above_all(parts)
        elif isinstance(term, sympy.Piecewise):
            return _union(self._cases(term, factor))
        raise NotLinearError(term)

    @staticmethod
    def _above_all(parts: Iterable[list[Alternative]]) -> list[Alternative]:
        """The first term, plus whatever it takes to reach the others."""
        found, extra = [], Extra()
        for first, *others in _combinations(parts):
            value = added(first.value, {extra: Fraction(1)})
            reaches = tuple(added(other.value, value, signs=(1, -1)) for other in others)
            found.append(_with_limits_of([first, *others], value, *reaches))
        return found

    def _cases(self, term: sympy.Piecewise, factor: Fraction) -> Iterable[list[Alternative]]:
        for k, (value, condition) in enumerate(term.args):
            earlier = (self.event(earlier.cond, holds=False) for earlier in term.args[:k])
            if value is not sympy.nan and value != (sympy.oo if factor > 0 else -sympy.oo):
                yield together([self.above(value, factor), self.event(condition), *earlier])

    def event(self, claim: Any, holds: bool = True) -> list[Alternative]:
        """The event, or its complement."""
        self._count()
        if isinstance(claim, sympy.logic.boolalg.BooleanAtom):
            return [Alternative({})] * (bool(claim) == holds)
        if isinstance(claim, sympy.Not):
            return self.event(claim.args[0], not holds)
        if isinstance(claim, sympy.And | sympy.Or):
            parts = (self.event(argument, holds) for argument in claim.args)
            return together(parts) if isinstance(claim, sympy.And) == holds else _union(parts)
        if isinstance(claim, sympy.Implies):
            return self._if(claim.args[0], claim.args[1], sympy.true, holds)
        if isinstance(claim, sympy.ITE):
            return self._if(claim.args[0], claim.args[1], claim.args[2], holds)
        if isinstance(claim, sympy.Equivalent):
            first, *others = claim.args
            all_of, none_of = (
                together(self.event(other, value) for other in others)
                if holds
                else _union(self.event(other, not value) for other in others)
                for value in (True, False)
            )
            return _union(
                [
                    together([self.event(first), all_of]),
                    together([self.event(first, False), none_of]),
                ]
            )
        if isinstance(claim, sympy.Xor):
            return self._parity(claim.args)[holds]
        if isinstance(claim, sympy.Eq | sympy.Ne):
            is_equal = isinstance(claim, sympy.Eq) == holds
            sides = (
                self._below(*pair, strict=not is_equal) for pair in (claim.args, claim.args[::-1])
            )
            return together(sides) if is_equal else _union(sides)
        if isinstance(claim, Relational):
            is_strict = isinstance(claim, sympy.StrictLessThan | sympy.StrictGreaterThan)
            if holds:
                return self._below(claim.lts, claim.gts, strict=is_strict)
            return self._below(claim.gts, claim.lts, strict=not is_strict)
        raise InputError(
            f"{checks.shown(claim)} is no event; use inequalities joined by And, Or and Not"
        )

    def _if(self, condition: Any, then: Any, otherwise: Any, holds: bool) -> list[Alternative]:
        return _union(
            together([self.event(condition, is_met), self.event(branch, holds)])
            for is_met, branch in ((True, then), (False, otherwise))
        )

    def _parity(self, claims: Sequence[Any]) -> tuple[list[Alternative], list[Alternative]]:
        """Where an even number of the claims hold, and where an odd number do."""
        even: list[Alternative] = [Alternative({})]
        odd: list[Alternative] = []
        for claim in claims:
            yes, no = self.event(claim), self.event(claim, False)
            even, odd = (
                _union([together([even, no]), together([odd, yes])]),
                _union([together([even, yes]), together([odd, no])]),
            )
        return even, odd

    def _below(self, low: Any, high: Any, *, strict: bool) -> list[Alternative]:
        differences = together([self.above(low, Fraction(1)), self.above(high, Fraction(-1))])
        return [
            Alternative({}, (*limits, value), (*others, value) if strict else others)
            for value, limits, others in differences
        ]
