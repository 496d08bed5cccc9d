"""The paper's claims, each with what we measure or derive. Verdicts follow from the findings."""

from collections.abc import Iterator

import xarray as xr

import dmtkit
from simulate.reproduction.algebra import algebra_claims
from simulate.reproduction.evidence import (
    Claim,
    Finding,
    ratio_finding,
    slope_finding,
    slope_of,
)
from simulate.reproduction.sequential import sequential_claims
from simulate.reproduction.studies import Results
from simulate.reproduction.time_outs import time_out_claims

_DFE = "coherent:b=1000"


def _theorems(results: Results) -> Iterator[Claim]:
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
    bound = dmtkit.limiting_exponent(2, 2, 2, "dfe")(0.0)
    yield Claim(
        "A very large bias limits the diversity to N - M + 1",
        [
            slope_finding("fixed rate", slope_of(results[study], _DFE), bound, "at most")._replace(
                reading=reading
            )
            for reading, study in (("LLL", "high-snr"), ("no LLL", "no-reduction"))
        ],
    )


def judge_claims(results: Results) -> list[Claim]:
    return [
        *time_out_claims(results),
        *_theorems(results),
        *_settings(results),
        *sequential_claims(results),
        *algebra_claims(),
    ]
