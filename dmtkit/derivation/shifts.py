"""Parameters that only shift a program's inequalities.

Each alternative's value is then the greatest of some linear functions of them and r, wherever some
linear conditions hold. So the set of (parameters, r, v >= value) is a union of polyhedra.
"""

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sympy

from dmtkit import symbols
from dmtkit._support.checks import InputError
from dmtkit.derivation.polyhedra import Half, Polyhedron, Union, has_point
from dmtkit.derivation.simplex import Tableau, UnboundedError
from dmtkit.derivation.tables import MAX_SIZE, Program, Table, dense, room_of
from dmtkit.roots import INFINITY, Real

_MOST_STEPS = 20_000


class _ShiftedTableau(Tableau):
    def _half(self, row: list[int], v: int = 0, sign: int = 1) -> Half:
        *shifts, _, constant, gain = (sign * x for x in row[len(self._outside) :])
        return Half.of((*shifts, gain, v, constant))

    def _copy(self) -> "_ShiftedTableau":
        other = copy.copy(self)
        other._rows = self._rows[:]
        other._inside = self._inside[:]
        other._outside = self._outside[:]
        return other

    def halves(self, box: Polyhedron) -> Iterator[Half]:
        """All points of the box take Bland's dual steps together, and part where a sign differs."""
        if not (bounded := self._make_optimal()):
            self._rows[-1] = [0] * len(self._rows[-1])
        waiting = [(self, box)]
        while waiting:
            tableau, region = waiting.pop()
            for k in sorted(range(len(tableau._inside)), key=tableau._inside.__getitem__):
                half = tableau._half(tableau._rows[k])
                if min(half.coefficients) >= 0 or not has_point(region | {~half}):
                    continue
                if (moved := tableau._copy())._dual_step(k):
                    waiting.append((moved, region | {~half}))
                else:
                    yield half
                if not has_point(region := region | {half}):
                    break
            else:
                if not bounded:
                    raise UnboundedError
                yield tableau._half(tableau._rows[-1], tableau._denominator * self._cost_scale, -1)


def _box(ranges: Sequence[tuple[Real, Real]]) -> Polyhedron:
    halves = []
    for k, ends in enumerate(ranges):
        for sign, end in zip((1, -1), ends, strict=True):
            if end < INFINITY and (end.value or sign < 0):
                row = [sign * end.value.denominator * (j == k) for j in range(len(ranges) + 2)]
                halves.append(Half((*row, -sign * end.value.numerator)))
    return frozenset(halves)


def _polyhedra(
    program: Program, shifts: Sequence[sympy.Symbol], box: Polyhedron
) -> list[Polyhedron]:
    found, steps = [], 0

    def solved(table: Table) -> set[Half]:
        nonlocal steps
        halves = set()
        for half in _ShiftedTableau(table[0], table[1:], len(shifts)).halves(box):
            halves.add(half)
            if (steps := steps + 1) > _MOST_STEPS:
                raise InputError("the solution has too many cases; fix some of the parameters")
        return halves

    for case in program.alternatives(most=MAX_SIZE / 20):
        conditions = set()
        if case.strict:  # it is empty unless the optimum of its room is below v = 0
            for c, _ in solved(room_of(case, program.variables + program.gains, shifts)):
                conditions.add(Half.of((*c[:-2], 0, c[-1]), strict=c[-2] != 0))
        if has_point(box | conditions):
            found.append(
                frozenset(
                    conditions | solved(dense(case, program.variables, program.gains, shifts))
                )
            )
    return found


def _parts(part: Polyhedron, names: Sequence[sympy.Symbol]) -> tuple[sympy.Expr, Any]:
    """Its least v, and where it has one."""
    values, conditions = [], []
    for (*factors, v, constant), strict in sorted(part):
        terms = [x * name for x, name in zip(factors, names, strict=True)] + [
            sympy.Integer(constant)
        ]
        if v:
            values.append(-sympy.Add(*terms) / v)
            continue
        low, high = (
            sympy.Add(*(s * x for x in terms if (s * x).as_coeff_Mul()[0] > 0)) for s in (-1, 1)
        )
        conditions.append((sympy.Lt if strict else sympy.Le)(low, high))
    return sympy.Max(*values, evaluate=False), sympy.And(*conditions)


def shifted_formula(
    program: Program, ranges: Mapping[sympy.Symbol, tuple[Real, Real]]
) -> sympy.Expr:
    box, names = _box(list(ranges.values())), [*ranges, symbols.r]
    union = Union(box, _polyhedra(program, list(ranges), box))
    union.simplify()

    def domain(part: Polyhedron) -> Polyhedron:
        return frozenset(half for half in part if not half.coefficients[-2])

    def is_least(part: Polyhedron) -> bool:
        return bool(domain(part)) and all(union.covers([part], x | domain(part)) for x in parts)

    # A part that is the least wherever it holds becomes a case of its own.
    parts, cases = list(union.parts), []
    while first := next(filter(is_least, parts), None):
        parts.remove(first)
        cases.append(_parts(first, names))
    rest = [sympy.Piecewise(_parts(part, names), (sympy.oo, True)) for part in parts]
    cases.append((sympy.Min(*rest, evaluate=False) if rest else sympy.oo, True))
    return sympy.Piecewise(*cases, evaluate=False) if cases[1:] else cases[0][0]
