"""A curve's program and its worst case on each piece, as text or as LaTeX."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy

_Row = tuple[sympy.Set, sympy.Expr, tuple[sympy.Expr, ...]]
_A_LINE = 4  # of a minimiser's values, in LaTeX


class Statement(NamedTuple):
    """The program that a curve solves."""

    cost: sympy.Expr
    event: Any
    variables: tuple[sympy.Symbol, ...]
    remark: str = ""
    chosen: tuple[sympy.Symbol, sympy.Expr, sympy.Expr] | None = (
        None  # the designer's, and its range
    )

    @property
    def free(self) -> list[sympy.Symbol]:
        """The variables that are minimised over."""
        return [x for x in self.variables if not self.chosen or x != self.chosen[0]]


def _where(interval: Any, below: str, at_most: str, show: Callable[[Any], str]) -> str:
    if interval.inf == interval.sup:
        return f"r = {show(interval.inf)}"
    text = f"{show(interval.inf)} {below if interval.left_open else at_most} r"
    if interval.sup == sympy.oo:
        return text
    return f"{text} {below if interval.right_open else at_most} {show(interval.sup)}"


def _conditions(statement: Statement) -> tuple[Any, ...]:
    return statement.event.args if isinstance(statement.event, sympy.And) else (statement.event,)


def _text(statement: Statement | None, rows: list[_Row]) -> Iterator[str]:
    variables = statement.variables if statement else ()
    if statement:
        if statement.chosen:
            yield "choose      {} from {} to {}, to make the following greatest".format(
                *statement.chosen
            )
        yield f"minimise    {statement.cost}"
        yield f"over        {', '.join(map(str, statement.free))} >= 0" if variables else ""
        for k, condition in enumerate(_conditions(statement)):
            yield f"{'' if k else 'subject to':12}{condition}"
        yield statement.remark
    for interval, value, point in rows:
        line = f"for {_where(interval, '<', '<=', str)}: {value}"
        worst = ", ".join(f"{x} = {y}" for x, y in zip(variables, point, strict=False))
        yield line + (
            ", since the event is empty" if value == sympy.oo else f", at {worst}" * bool(worst)
        )


def _latex(statement: Statement | None, rows: list[_Row]) -> Iterator[str]:
    variables, show = statement.variables if statement else (), sympy.latex
    yield "% Needs the amsmath package."
    if statement:
        over = rf"_{{{', '.join(map(show, statement.free))} \geq 0}}" * bool(variables)
        best = (
            r"\max_{{{1} \leq {0} \leq {2}}} ".format(*map(show, statement.chosen))
            if statement.chosen
            else ""
        )
        yield r"\begin{align*}"
        yield rf"d(r) = {best}\min{over} \quad & {show(statement.cost)} \\"
        yield r"\text{subject to} \quad & " + " \\\\\n& ".join(map(show, _conditions(statement)))
        yield r"\end{align*}"
        yield statement.remark
    if not rows:
        return
    yield r"\[ \begin{array}{lll}"
    yield r"\text{range} & d(r) & \text{worst case} \\ \hline"
    for interval, value, point in rows:
        values = [f"{show(x)} = {show(y)}" for x, y in zip(variables, point, strict=False)]
        lines = (r",\; ".join(values[k : k + _A_LINE]) for k in range(0, len(values), _A_LINE))
        where = _where(interval, "<", r"\leq", show)
        yield f"{where} & {show(value)} & " + ", \\\\\n& & ".join(lines) + r" \\"
    yield r"\end{array} \]"


def _with_distinct_names(statement: Statement) -> Statement:
    """Of the symbols that share a name, the second gets a prime, the third two, and so on."""
    seen: Counter[str] = Counter()
    renamed = {}
    for symbol in statement.variables:
        if seen[symbol.name]:
            renamed[symbol] = sympy.Symbol(symbol.name + "'" * seen[symbol.name])
        seen[symbol.name] += 1
    cost, event = (part.xreplace(renamed) for part in (statement.cost, statement.event))
    variables = tuple(renamed.get(symbol, symbol) for symbol in statement.variables)
    return statement._replace(cost=cost, event=event, variables=variables)


def explanation(statement: Statement | None, rows: list[_Row], latex: bool) -> str:
    statement = statement and _with_distinct_names(statement)
    return "\n".join(filter(None, (_latex if latex else _text)(statement, rows)))
