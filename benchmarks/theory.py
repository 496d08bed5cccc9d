"""How long the general solver takes."""

import time
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import sympy
from sympy.core.cache import clear_cache

import dmtkit
import simulate
from benchmarks.timing import Line, seconds
from dmtkit.protocols import scheme_exponent
from tests.support.known_tradeoffs import KNOWN, WITH_A_SYMBOL, amplify, dynamic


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


def listening_times() -> Iterator[Line]:
    for name, derivation in WITH_A_SYMBOL.items():
        clear_cache()
        elapsed = seconds(derivation)
        yield Line(name, f"{elapsed:.2f} s", "20 s", elapsed < 20)
    a, b, c = sympy.symbols("a b c")
    elapsed = seconds(partial(_refuse, a + b + c, a * b * c < dmtkit.symbols.r))
    yield Line("refusing a product of three", f"{elapsed:.3f} s", "5 s", elapsed < 5)


def relay_outages() -> Iterator[Line]:
    for protocol, snr_db in product((amplify, dynamic), (20, 60)):
        started = time.perf_counter()
        result = simulate.outage(
            protocol, channels=dict.fromkeys("abc", (1, 1)), snr_db=snr_db, rate=1
        )
        elapsed, value = time.perf_counter() - started, result.outage.item()
        error = result.outage_standard_error.item() / value
        measured = f"{value:.3e} +- {error:.1%} in {elapsed:.1f} s"
        yield Line(
            f"{protocol.__name__}, {snr_db} dB", measured, "5%, 5 s", error <= 0.05 and elapsed < 5
        )
