"""A summary as a table, JSON, CSV, LaTeX or a Dataset."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy

from dmtkit import __version__, formulas
from dmtkit._support.command import print_table, print_wrapped
from dmtkit.curves.summary import Entry, Summary, as_float
from dmtkit.piecewise import Curve

if TYPE_CHECKING:
    import xarray as xr

CONTENT = "dmtkit theory"


_TIME_OUTS = "Time-outs: published is the paper's figure, exact its bound's growth; not real nodes."


def _forms(summary: Summary) -> Iterator[tuple[str, str, str, Curve]]:
    for entry in summary.curves:
        yield entry.key, entry.label, "exact", entry.exact
        if entry.published is not None:
            yield entry.key, entry.label, "published", entry.published


def _digits(value: sympy.Expr, count: int) -> str:
    if value == 0 or value is sympy.nan or 1e-300 < abs(value) < 1e300:
        return f"{float(value):.{count}g}"
    return str(value.evalf(count))


def _finite(value: Any) -> float | None:
    return as_float(value) if math.isfinite(as_float(value)) else None


def _formula(curve: Curve) -> str:
    """
    >>> import dmtkit
    >>> _formula(dmtkit.dmt(M=2, N=2))
    '4 - 3*r for r < 1;  2 - r for r < 2;  0 from there on'
    """
    cases = curve.expr.args if isinstance(curve.expr, sympy.Piecewise) else [(curve.expr, True)]
    return ";  ".join(
        f"{value} from there on" if where in (True, sympy.true) else f"{value} for {where}"
        for value, where in cases
    )


def _in_first_round_gain(entry: Entry, L: int) -> Entry:
    """A receiver that always uses L rounds has a first-round gain of L times its effective one."""
    if entry.key != "always_retransmit":
        return entry
    published = entry.published and entry.published.stretched(Fraction(L))
    return Entry(entry.key, "always retransmit", entry.exact.stretched(Fraction(L)), published)


def _print_curves(entries: list[Entry], gains: list[Fraction]) -> None:
    distinct = list(dict.fromkeys(entry.exact for entry in entries))
    rows = []
    for entry in entries:
        cells = []
        for r in gains:
            exact = entry.exact.at(r)
            published = exact if entry.published is None else entry.published.at(r)
            cells.append("-" if exact is None else str(exact))
            if published not in (exact, None):
                cells[-1] += f" [{published}]"
        rows.append([entry.label, f"({distinct.index(entry.exact) + 1})", *cells])
    print_table(["exponent [as published]", "formula", *(f"r = {r}" for r in gains)], rows)
    print()
    for number, curve in enumerate(distinct, 1):
        print_wrapped(f"({number})  {_formula(curve)}")


def print_screen(summary: Summary) -> None:
    link = summary.link
    print(", ".join(f"{key} = {value}" for key, value in link.items() if key != "rate"))
    print("r is the multiplexing gain: the first round carries r log2(snr) bits per channel use.\n")
    shown = (None, *range(1, link["L"] + 1)) if link["L"] <= 3 else (None, 1, link["L"])
    entries = [_in_first_round_gain(e, link["L"]) for e in summary.curves if e.round in shown]
    _print_curves(entries, summary.r)
    corners = next(e.exact.breakpoints for e in summary.curves if e.key == "arq_tradeoff")
    print()
    print_wrapped("Corners of d(r): " + " ".join(f"({r}, {d})" for r, d in corners))
    if summary.least_block_length:
        print(f"The least T that attains it is {summary.least_block_length}.")
    print()
    if summary.series:
        print_table(
            [f"at {link['rate']:g} bits per channel use", *(f"{x:g} dB" for x in summary.snr_db)],
            [
                [s.label, *(_digits(v, 4) for v in s.values)]
                for s in summary.series
                if s.round in shown
            ],
        )
        if any(s.key == "mean_timeout_exact" for s in summary.series):
            print(_TIME_OUTS)
    else:
        print("There is no exact outage at a finite SNR for power control or a linear receiver.")
    print("\n--explain derives d(r).", end=" " if summary.least_block_length else "\n")
    if summary.least_block_length:
        print("--format latex adds the formulas for R_b, the bias and the time-out bound.")
    if link["L"] > 3:
        print("The other formats also hold the rounds between the first and the last.")


def named_formulas(summary: Summary) -> dict[str, sympy.Expr]:
    if not summary.least_block_length:
        return {}
    M, N, T, L = (summary.link[key] for key in "MNTL")
    eigenvalues = sympy.symbols(f"lambda_1:{min(M, N) + 1}", positive=True)
    nack = [sympy.Symbol(f"p_{l}", nonnegative=True) for l in range(1, L)]
    return {
        "throughput": formulas.throughput(nack),
        "mod_rate": formulas.mod_rate(eigenvalues, M=M),
        "alpha": formulas.alpha(),
        "bias_rate": formulas.bias_rate(M=M, L=L),
        "variable_bias": formulas.variable_bias(M=M, L=L),
        "constant_bias": formulas.constant_bias(M=M),
        "shrink_factor": formulas.shrink_factor(M=M),
        "timeout_bound": formulas.timeout_bound(M, T, L),
        "mean_timeout": formulas.mean_timeout(M, N, T, L),
        "sphere_complexity": formulas.sphere_complexity(M, N, T, L),
        "sphere_ratio": formulas.sphere_ratio(M, N, T, L),
    }


def print_json(summary: Summary) -> None:
    curves: dict[str, dict[str, Any]] = {}
    for key, label, form, curve in _forms(summary):
        values = [curve.at(r) for r in summary.r]
        curves.setdefault(key, {"label": label})[form] = {
            "expression": str(curve.expr),
            "breakpoints": [[str(r), str(d)] for r, d in curve.breakpoints],
            "values": [_finite(value) for value in values],
            "fractions": [None if value is None else str(value) for value in values],
        }
    series = {
        s.key: {
            "label": s.label,
            "values": [_finite(value) for value in s.values],
            "digits": [_digits(value, 9) for value in s.values],
        }
        for s in summary.series
    }
    document = {
        "link": summary.link,
        "r": [float(r) for r in summary.r],
        "curves": curves,
        "least_block_length": summary.least_block_length,
        "snr_db": summary.snr_db,
        "series": series,
        "formulas": {key: str(value) for key, value in named_formulas(summary).items()},
    }
    print(json.dumps(document, indent=1, allow_nan=False))


def print_csv(summary: Summary) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["quantity", "form", "r", "snr_db", "value", "fraction"])
    for key, _, form, curve in _forms(summary):
        for r in summary.r:
            writer.writerow([key, form, float(r), "", as_float(curve.at(r)), curve.at(r)])
    if summary.least_block_length:
        writer.writerow(["least_block_length", "exact", "", "", *[summary.least_block_length] * 2])
    for series in summary.series:
        for snr_db, value in zip(summary.snr_db, series.values, strict=True):
            writer.writerow([series.key, "", "", snr_db, _digits(value, 9), ""])


def print_latex(summary: Summary) -> None:
    equations = [(f"{label}, {form}", curve.expr) for _, label, form, curve in _forms(summary)]
    if summary.least_block_length:
        equations.append(("least T", sympy.Integer(summary.least_block_length)))
    equations += [(key.replace("_", " "), value) for key, value in named_formulas(summary).items()]
    print("% Needs the amsmath package. Logarithms shown are natural.")
    for label, expression in equations:
        text = label.replace("_", r"\_")
        print(rf"\[ \text{{{text}}}: \quad {sympy.latex(expression)} \]")


def to_dataset(summary: Summary) -> "xr.Dataset":
    import xarray as xr

    def variable(dimension: str, label: str, values: Any, units: str = "1") -> tuple[Any, ...]:
        return (
            dimension,
            [as_float(value) for value in values],
            {"long_name": label, "units": units},
        )

    variables = {}
    for key, label, form, curve in _forms(summary):
        name = key if form == "exact" else f"{key}_{form}"
        variables[name] = variable("r", f"{label}, {form}", map(curve.at, summary.r))
        variables[name][2]["expression"] = str(curve.expr)
    for series in summary.series:
        units = "bit/channel use" if series.key.endswith(("put", "capacity", "rate")) else "1"
        variables[series.key] = variable("snr_db", series.label, series.values, units)
    coordinates = {
        "r": variable("r", "multiplexing gain", summary.r),
        "snr_db": variable("snr_db", "signal-to-noise ratio", summary.snr_db, "dB"),
    }
    facts = {"least_block_length": summary.least_block_length, "dmtkit_version": __version__}
    facts = {key: value for key, value in facts.items() if value}
    return xr.Dataset(variables, coordinates, {"content": CONTENT} | summary.link | facts)


PRINTERS = {"table": print_screen, "json": print_json, "csv": print_csv, "latex": print_latex}
