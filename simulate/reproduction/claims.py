"""The paper's claims, each with what we measure or derive. Verdicts follow from the findings."""

from collections.abc import Iterator

import xarray as xr

import dmtkit
from simulate.reproduction.algebra import algebra_claims
from simulate.reproduction.evidence import (
    CLOSE_FACTOR,
    Claim,
    Finding,
    ratio_finding,
    slope_finding,
    slope_of,
)
from simulate.reproduction.sequential import sequential_claims
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import BASELINE, TABLE_I, table_spec

_TIMEOUT = "timeout:b=0.6,limit=100"
_THEOREM = "timeout:b=0.6,limit=theorem"
_WHOLE_LIST = f"{BASELINE},exhaustive=true"
_DFE = "coherent:b=1000"


def _tradeoff_findings(results: Results, name: str) -> list[Finding]:
    cases = (
        ("fixed rate, long-term", "high-snr", "long-term", 0),
        ("r = 1, long-term", "r1", "long-term", 1),
        ("fixed rate, short-term", "short-term", "short-term", 0),
    )
    return [
        slope_finding(
            case,
            slope_of(results[study], _THEOREM, name),
            float(dmtkit.arq_tradeoff(2, 2, 2, channel)(r)),
        )
        for case, study, channel, r in cases
    ]


def _theorems(results: Results) -> Iterator[Claim]:
    d_1 = dmtkit.retransmission_exponent(2, 2, 3, 1)
    exact, published = (
        dmtkit.retransmission_exponent(2, 2, 1, 2, "short-term", form)(0)
        for form in ("exact", "published")
    )
    yield Claim(
        "Lemma 1: time-outs fall with exponent d_l, or l d_l on the short-term channel",
        [
            slope_finding(
                "p(1) at fixed rate", slope_of(results["high-snr"], _THEOREM, "nack"), d_1(0.0)
            ),
            slope_finding("p(1) at r = 1", slope_of(results["r1"], _THEOREM, "nack"), d_1(1.0)),
            Finding(
                f"short-term, T = 1, l = 2: the joint program gives {exact}, not {published}",
                bool(exact == published),
            ),
        ],
    )
    yield Claim(
        "Theorem 1: undetected errors fall with the optimal exponent",
        _tradeoff_findings(results, "undetected"),
    )
    yield Claim(
        "Theorem 2: a time-out at or above its bound reaches the optimal tradeoff",
        _tradeoff_findings(results, "fer"),
    )
    yield Claim(
        "Round L alone has the optimal exponent",
        [
            slope_finding(
                "r = 1, long-term",
                slope_of(results["r1"], "coherent:b=0.6"),
                dmtkit.arq_tradeoff(2, 2, 2)(1.0),
            )
        ],
    )
    f, product = dmtkit.dmt(2, 2), dmtkit.dmt(2, 2, form="published")
    yield Claim(
        "f(r) = (M - r)(N - r)",
        [
            Finding(f"r = {r}: {f(r)} against {product(r)}", f(r) == product(r))
            for r in ("1", "1/2")
        ],
    )
    best, printed = (
        dmtkit.complexity_exponent(2, 2, 3, 2, form) for form in ("exact", "published")
    )
    yield Claim(
        "The printed l(r) is the maximum of its program",
        [
            Finding(f"r = {r}: {best(r)} against {printed(r)}", best(r) == printed(r))
            for r in (0, 1, 2)
        ],
    )


def _figures(results: Results) -> Iterator[Claim]:
    timeout, exact = (
        dmtkit.mean_timeout(2, 2, 3, 2, 20, form=form) for form in ("published", "exact")
    )
    yield Claim(
        "The mean time-out at 20 dB is 98",
        [
            Finding(f"{timeout:.2f} with the printed l(0)", round(timeout) == 98),
            Finding(f"{exact:.2g} with the exact l(0)", round(exact) == 98),
        ],
    )
    ratio, top = dmtkit.sphere_ratio(2, 2, 3, 2, 80), results["complexity"].sel(snr_db=80)
    yield Claim(
        "The sphere decoder takes 7.4 times the nodes at 80 dB",
        [
            Finding(f"the expression gives {ratio:.2f}", round(ratio, 1) == 7.4),
            ratio_finding(
                "measured: {ratio:.2f}",
                top.sel(decoder=_WHOLE_LIST),
                top.sel(decoder=_TIMEOUT),
                "mean_nodes",
                7.4 / CLOSE_FACTOR,
                7.4 * CLOSE_FACTOR,
            ),
        ],
    )
    at_20 = results["fixed-rate"].sel(snr_db=20)
    baseline = at_20.sel(decoder=BASELINE)
    yield Claim(
        "Table I's limits give an error rate close to the list decoder's",
        [
            ratio_finding(
                f"b = {b} {case}: {{ratio:.1f}} times its rate at 20 dB",
                source.sel(decoder=table_spec(b)),
                baseline,
                "fer",
                most=CLOSE_FACTOR,
            )
            for case, source in (("with LLL", at_20), ("without LLL", results["tune-no-reduction"]))
            for b in TABLE_I
        ],
    )
    nodes = results["complexity"].sel(snr_db=20)
    yield Claim(
        "The time-out decoder takes far fewer nodes than the list decoder",
        [
            ratio_finding(
                f"b = {b}, 20 dB: {{ratio:.0f}} times fewer",
                nodes.sel(decoder=_WHOLE_LIST),
                nodes.sel(decoder=table_spec(b)),
                "mean_nodes",
                CLOSE_FACTOR,
            )
            for b in TABLE_I
        ],
    )
    tops = {
        case: results[study].sel(decoder=_TIMEOUT).isel(snr_db=-1)
        for case, study in (("fixed rate", "fixed-rate"), ("r = 1", "r1"))
    }
    yield Claim(
        "The throughput tends to R1",
        [
            Finding(
                f"{case}, {float(top.snr_db):g} dB: "
                f"{float(top.throughput):.2f} of {float(top.rate):.2f}",
                bool(top.throughput > 0.99 * top.rate),
            )
            for case, top in tops.items()
        ],
    )


def _settings(results: Results) -> Iterator[Claim]:
    def bias(b: float) -> xr.Dataset:
        return results["bias"].sel(decoder=f"coherent:b={b}", snr_db=12)

    yield Claim(
        "Below b = 1/2 the nodes grow; above it the error rate does",
        [
            ratio_finding(
                "12 dB: {a:.0f} nodes at b = 0.1 and {b:.0f} at 0.4",
                bias(0.1),
                bias(0.4),
                "mean_nodes",
                1,
            ),
            ratio_finding(
                "{a:.0f} at 0.4 and {b:.0f} at 0.6", bias(0.4), bias(0.6), "mean_nodes", 1
            ),
            ratio_finding(
                "error rate {a:.3f} at b = 1 and {b:.3f} at 0.4", bias(1), bias(0.4), "fer", 1
            ),
        ],
    )
    r1, f = results["r1"], dmtkit.dmt(2, 2)
    yield Claim(
        "A very large time-out gives the tradeoff without ARQ, f(r)",
        [slope_finding("r = 1", slope_of(r1, "timeout:b=0.6,limit=inf"), f(1.0), "equal")],
    )
    small = "timeout:b=0.6,limit=1"
    top = r1.sel(decoder=small).isel(snr_db=-1)
    share = float(top.throughput / top.rate)
    yield Claim(
        "A very small time-out gives throughput R1 / L, and f at that effective gain",
        [
            Finding(f"throughput {share:.2f} R1", abs(share - 1 / 2) < 0.05),
            slope_finding("first-round r = 1", slope_of(r1, small), f(0.5), "equal"),
        ],
    )
    bound = dmtkit.limiting_exponent(2, 2, 2, "dfe")(0.0)
    yield Claim(
        "A very large bias limits the diversity to N - M + 1",
        [
            slope_finding(case, slope_of(results[study], _DFE), bound, "at most")
            for case, study in (("without LLL", "no-reduction"), ("with LLL", "high-snr"))
        ],
    )
    reduced, plain = (
        results[study].sel(decoder=_TIMEOUT, snr_db=20) for study in ("fixed-rate", "no-reduction")
    )
    yield Claim(
        "Preprocessing affects throughput and complexity",
        [
            ratio_finding(
                "20 dB, b = 0.6: throughput {a:.2f} with LLL and {b:.2f} without",
                reduced,
                plain,
                "throughput",
                1.05,
            ),
            ratio_finding("{b:.0f} nodes and {a:.0f}", plain, reduced, "mean_nodes", 1.05),
        ],
    )


def judge_claims(results: Results) -> list[Claim]:
    return [
        *_theorems(results),
        *_figures(results),
        *_settings(results),
        *sequential_claims(results),
        *algebra_claims(),
    ]
