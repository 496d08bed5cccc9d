"""A tradeoff in which parameters have stayed symbols."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from dmtkit._support import checks
from dmtkit.explanation import Statement, explanation
from dmtkit.roots import Real


@dataclass(frozen=True, eq=False, repr=False)
class ParametricCurve:
    """What `derive` gives with `parameters`: a formula in r and in them, which is proved.

    Attributes:
        expr: The formula, in sympy. It holds while each parameter is in its range.
        parameters: Those ranges.

    Example:
        >>> import dmtkit, sympy
        >>> a, m, r = *sympy.symbols("a m"), dmtkit.symbols.r
        >>> nakagami = dmtkit.derive(m * a, 1 - a < r, parameters={m: ("1/2", sympy.oo)})
        >>> nakagami.expr
        Piecewise((-m*r + m, r < 1), (0, True))
        >>> nakagami.subs(m=3).breakpoints, nakagami("1/2", m=3)
        ([(0, 3), (1, 0)], 3/2)
    """

    expr: sympy.Expr
    parameters: Mapping[sympy.Symbol, tuple[sympy.Expr, sympy.Expr]]
    statement: Statement
    solver: Callable[..., Any]
    status = "proved"

    def subs(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Any:
        """With parameters fixed, by symbol or by name. Once all are, it is a `Curve`."""
        symbols, fixed = {symbol.name: symbol for symbol in self.parameters}, {}
        for key, given in {**(values or {}), **named}.items():
            symbol = symbols[checks.one_of("parameter", getattr(key, "name", key), symbols)]
            (low, high), value = self.parameters[symbol], Real.of(checks.exact(symbol.name, given))
            if not low <= value.exact <= high:
                raise checks.InputError(
                    f"{symbol} must be from {low} to {high}, not {checks.shown(given)}"
                )
            fixed[symbol] = value.exact
        cost, event = (part.subs(fixed) for part in self.statement[:2])
        left = {
            symbol: ends
            for symbol, ends in self.parameters.items()
            if symbol in cost.free_symbols | event.free_symbols
        }
        return self.solver(cost, event, left, {})

    def __call__(self, r: Any, /, **named: Any) -> Any:
        """The value at r, with every parameter given by name."""
        if missing := [x.name for x in self.parameters if x.name not in named]:
            raise checks.InputError(f"give {missing[0]} a value too, as in {missing[0]}=1")
        return self.subs(**named)(r)

    def explain(self, *, latex: bool = False) -> str:
        """The program and its solution, as text or as LaTeX. `subs` leads to the worst channels."""
        answer = rf"\[ d(r) = {self.latex()} \]" if latex else f"d(r) = {self.expr}"
        return f"{explanation(self.statement, [], latex)}\n{answer}"

    def latex(self) -> str:
        """The formula in LaTeX, for the amsmath package."""
        return sympy.latex(self.expr)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"

    def __repr__(self) -> str:
        return f"ParametricCurve({self.expr})"
