"""How long the general solver takes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import sympy
from sympy.core.cache import clear_cache

import dmtkit
from benchmarks.timing import Line, seconds
from dmtkit.protocols import scheme_exponent
from tests.support.known_tradeoffs import KNOWN


def _random_program(variables: int, alternatives: int) -> tuple[sympy.Expr, sympy.Basic]:
    """Each alternative has six inequalities, over the positive parts of all the variables."""
    rng, x = np.random.default_rng(0), sympy.symbols(f"x:{variables}")
    parts = np.array([sympy.Max(0, 1 - variable) for variable in x])
    cases = [
        sympy.And(
            *(row @ parts <= dmtkit.symbols.r for row in rng.integers(6, size=(6, variables)))
        )
        for _ in range(alternatives)
    ]
    return rng.integers(1, 9, variables) @ np.array(x), sympy.Or(*cases)


def _refuse(cost: sympy.Expr, event: sympy.Basic) -> None:
    try:
        dmtkit.derive(cost, event)
    except dmtkit.InputError:
        return
    raise RuntimeError("the program was not refused")


def derivations() -> Iterator[Line]:
    times = {}
    for name, (derivation, _) in KNOWN.items():
        clear_cache()
        scheme_exponent.cache_clear()
        times[name] = seconds(derivation)
    slowest = max(times, key=times.__getitem__)
    measured = f"at most {times[slowest]:.2f} s ({slowest})"
    yield Line(f"each of {len(times)} known tradeoffs", measured, "2 s", times[slowest] < 2)
    elapsed = seconds(partial(dmtkit.derive, *_random_program(12, 8)))
    yield Line("12 variables, 8 alternatives", f"{elapsed:.2f} s", "10 s", elapsed < 10)
    x = sympy.symbols("x:40")
    event = sympy.And(*(sympy.Or(a >= 1, b >= 1) for a, b in zip(x[::2], x[1::2], strict=True)))
    elapsed = seconds(partial(_refuse, sum(x), event))
    yield Line("refusing a million alternatives", f"{elapsed:.3f} s", "1 s", elapsed < 1)
