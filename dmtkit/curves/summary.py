"""Collects the theory of one link."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import sympy

from dmtkit import exponents, formulas, outage
from dmtkit._support import checks, decibels
from dmtkit.complexity import evaluated
from dmtkit.piecewise import Curve

MAX_VALUES = 1000
MAX_SNR_POINTS = 200
_PAPERS_SCHEME = {"combining": "ir", "blocks": 1, "power_control": False, "receiver": "optimal"}


@dataclass(frozen=True)
class Entry:
    """A curve, and its published form where that differs."""

    key: str
    label: str
    exact: Curve
    published: Curve | None
    round: int | None = None


@dataclass(frozen=True)
class Series:
    """A quantity at each SNR, as sympy Floats, whose range has no limit."""

    key: str
    label: str
    values: list[sympy.Expr]
    round: int | None = None


@dataclass(frozen=True)
class Summary:
    link: dict[str, Any]
    r: list[Fraction]
    snr_db: tuple[float, ...]
    curves: list[Entry]
    series: list[Series]
    least_block_length: int | None  # known only for the paper's scheme


def summarise(
    M: Any = 2,
    N: Any = 2,
    L: Any = 2,
    T: Any = 3,
    channel: checks.ChannelName = "long-term",
    zeta: Any = None,
    r: Any = None,
    snr: Any = (20, 80),
    rate: Any = 8,
    capacity: Any = None,
    **scheme: Any,
) -> Summary:
    """`scheme` may hold `combining`, `blocks`, `power_control` and `receiver`."""
    M, N = checks.antennas(M, N)
    L, T = checks.round_count("L", L), checks.block_length(T)
    rate = checks.number("rate", rate, outage.MIN_RATE, outage.MAX_RATE)
    snr_db = decibels.snr_grid(snr, decibels.MIN_SNR_DB, decibels.MAX_SNR_DB, MAX_SNR_POINTS)
    scheme["blocks"] = checks.block_count(scheme.get("blocks", 1))
    top = min(M, N) * scheme["blocks"]
    scheme = {key: value for key, value in scheme.items() if value != _PAPERS_SCHEME[key]}
    gains = [Fraction(k * top, 4) for k in range(5)] if r is None else _gains(r)
    link = {"M": M, "N": N, "L": L, "T": T, "channel": channel, "rate": rate}
    link |= {key: "true" if value is True else value for key, value in scheme.items()}
    if zeta is not None:
        link["zeta"] = ",".join(str(checks.exact("zeta", z)) for z in checks.listed(zeta))
    more = [] if capacity is None else _capacities(link, gains, snr_db, capacity, scheme)
    if not scheme:
        curves = _curves(M, N, L, T, channel, zeta)
        series = _outages(M, N, L, channel, rate, snr_db) + _complexities(M, N, T, L, snr_db) + more
        return Summary(
            link, gains, snr_db, curves, series, exponents.least_block_length(M, N, L, channel)
        )
    curves = _scheme_curves(M, N, L, channel, zeta, scheme)
    is_exact = scheme.keys() <= {"combining", "blocks"}
    series = _outages(M, N, L, channel, rate, snr_db, **scheme) + more if is_exact else []
    return Summary(link, gains, snr_db, curves, series, None)


def _scheme_curves(
    M: int, N: int, L: int, channel: checks.ChannelName, zeta: Any, scheme: dict[str, Any]
) -> list[Entry]:
    """Beside the paper's scheme, which the rest of its theory is for."""
    tradeoff = exponents.arq_tradeoff(M, N, L, channel, zeta, **scheme)
    entries = [
        Entry("dmt", "DMT f(r)", exponents.dmt(M, N), None),
        Entry("arq_tradeoff", "ARQ tradeoff d(r)", tradeoff, None),
        Entry(
            "papers_tradeoff",
            "the same for the paper's scheme",
            exponents.arq_tradeoff(M, N, L, channel),
            None,
        ),
    ]
    for l in range(1, L + 1):
        curve = exponents.outage_exponent(M, N, l, channel, zeta, **scheme)
        entries.append(Entry(f"outage_exponent_{l}", f"outage exponent, round {l}", curve, None, l))
    return entries


def _gains(r: Any) -> list[Fraction]:
    items = checks.listed(r)
    if not 1 <= len(items) <= MAX_VALUES:
        raise checks.InputError(f"r takes from 1 to {MAX_VALUES} values, not {len(items)}")
    for item in items:
        checks.number("r", item, 0, 10**6)
    return sorted({checks.exact("r", item) for item in items})


def _curves(M: int, N: int, L: int, T: int, channel: checks.ChannelName, zeta: Any) -> list[Entry]:
    entries = []

    def add(
        key: str, label: str, solve: Callable[..., Curve], *given: Any, l: int | None = None
    ) -> None:
        exact, published = (solve(M, N, *given, form=form) for form in checks.FORMS)
        entries.append(Entry(key, label, exact, None if published == exact else published, l))

    add("dmt", "DMT f(r)", exponents.dmt)
    add("arq_tradeoff", "ARQ tradeoff d(r)", exponents.arq_tradeoff, L, channel)
    if zeta is not None:
        add("bias_dmt", "DMT d_b(r), with zeta", exponents.dmt, zeta)
        add(
            "bias_arq_tradeoff", "ARQ tradeoff, with zeta", exponents.arq_tradeoff, L, channel, zeta
        )
    for l in range(1, L + 1):
        label = f"outage exponent, round {l}" + ("" if zeta is None else ", with zeta")
        add(f"outage_exponent_{l}", label, exponents.outage_exponent, l, channel, zeta, l=l)
    for l in range(1, L + 1):
        label = f"retransmission exponent d_{l}"
        add(
            f"retransmission_exponent_{l}",
            label,
            exponents.retransmission_exponent,
            T,
            l,
            channel,
            l=l,
        )
    labels = (
        "no time-out",
        "always retransmit, at first-round gain L r",
        "DFE without reduction, at most",
    )
    for receiver, label in zip(exponents.RECEIVERS, labels, strict=True):
        add(receiver.replace("-", "_"), label, exponents.limiting_exponent, L, receiver, channel)
    add("complexity_exponent", "complexity exponent l(r)", exponents.complexity_exponent, T, L)
    return entries


def _outages(
    M: int,
    N: int,
    L: int,
    channel: checks.ChannelName,
    rate: float,
    snr_db: tuple[float, ...],
    **scheme: Any,
) -> list[Series]:
    series = []
    for l in range(1, L + 1):
        logs = outage.outage_probability(M, N, snr_db, rate, l, channel, log10=True, **scheme)
        slopes = outage.outage_slope(M, N, snr_db, rate, l, channel, **scheme)
        probabilities = [10 ** sympy.Float(value) for value in logs]
        series.append(Series(f"outage_{l}", f"outage after round {l}", probabilities, l))
        label = f"slope of outage after round {l}"
        series.append(
            Series(f"outage_slope_{l}", label, [sympy.Float(round(x, 7)) for x in slopes], l)
        )
    for name in ("throughput", "goodput"):
        with warnings.catch_warnings():  # the goodput stands right beside the throughput
            warnings.filterwarnings("ignore", ".*the throughput counts them")
            values = outage.outage_throughput(
                M, N, snr_db, rate, L, channel, goodput=name == "goodput", **scheme
            )
        series.append(Series(name, f"{name} at outage", list(map(sympy.Float, values))))
    return series


def _capacities(
    link: dict[str, Any],
    gains: list[Fraction],
    snr_db: tuple[float, ...],
    probability: Any,
    scheme: dict[str, Any],
) -> list[Series]:
    from dmtkit import capacity
    from dmtkit.finite_length import normal_approximation

    if not scheme.keys() <= {"combining", "blocks"}:
        raise checks.InputError("--capacity is for an optimal receiver without power control")
    M, N, L, T, channel = (link[key] for key in ("M", "N", "L", "T", "channel"))
    chance = checks.number("capacity", probability, 0, 0.999, above=True)
    blocks = scheme.get("blocks", 1)
    best = capacity.best_rate(M, N, snr_db, L, channel, **scheme)
    rows = [
        ("ergodic_capacity", "ergodic capacity", blocks * capacity.ergodic_capacity(M, N, snr_db)),
        (
            "outage_capacity",
            f"capacity of a round at outage {chance:g}",
            capacity.outage_capacity(M, N, snr_db, chance, blocks=blocks),
        ),
        ("best_rate", "rate with the most goodput", best.rate),
        ("best_goodput", "that goodput", best.goodput),
    ]
    for r in gains:
        slopes = capacity.finite_snr_tradeoff(M, N, snr_db, r, L, channel, **scheme)
        key = f"finite_snr_tradeoff_{r}".replace("/", "_over_")
        rows.append((key, f"finite-SNR tradeoff, r = {r}", slopes.round(7)))
    if blocks == 1:
        errors = normal_approximation(M, N, snr_db, link["rate"], T)
        rows.append(("normal_approximation", f"normal approximation, one round of T = {T}", errors))
    return [Series(key, label, list(map(sympy.Float, values))) for key, label, values in rows]


def _complexities(M: int, N: int, T: int, L: int, snr_db: tuple[float, ...]) -> list[Series]:
    exact = partial(formulas.mean_timeout, exponent=exponents.complexity_exponent(M, N, T, L)(0))
    rows: list[tuple[str, str, Callable[..., sympy.Expr]]] = [
        ("mean_timeout", "mean time-out, published l(0)", formulas.mean_timeout),
        ("mean_timeout_exact", "mean time-out, exact l(0)", exact),
        ("sphere_complexity", "sphere decoder's nodes", formulas.sphere_complexity),
        ("sphere_ratio", "sphere ratio", formulas.sphere_ratio),
    ]
    return [
        Series(
            key,
            f"{label} (asymptotic)",
            [evaluated(partial(formula, M, N, T, L), x) if x > 0 else sympy.nan for x in snr_db],
        )
        for key, label, formula in rows
    ]


def as_float(value: Fraction | sympy.Expr | None) -> float:
    return math.nan if value is None else float(value)
