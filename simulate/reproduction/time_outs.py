"""The paper's claims about its time-out, each under every reading that it leaves open."""

from collections.abc import Iterator
from functools import partial

import xarray as xr

import dmtkit
from simulate.reproduction.evidence import (
    CLOSE_FACTOR,
    Claim,
    Finding,
    ratio_finding,
    slope_finding,
)
from simulate.reproduction.readings import (
    CASES,
    READINGS,
    TABLE_I,
    WITH_GAMMAS,
    Reading,
    under_each,
)
from simulate.reproduction.studies import Results
from simulate.reproduction.tables import Table
from simulate.verdicts.slopes import slope_text


def _whole_list(results: Results, reading: Reading, snr_db: float) -> xr.Dataset:
    spec = f"list:gamma={reading.gamma},exhaustive=true"
    return reading.nodes(results).sel(decoder=spec, snr_db=snr_db)


def _retransmissions(results: Results, reading: Reading) -> Iterator[Finding]:
    d_1 = dmtkit.retransmission_exponent(2, 2, 3, 1)
    for case in ("fixed rate", "r = 1"):
        fit = reading.slope(results, case, "nack")
        yield slope_finding(f"p(1), {case}", fit, float(d_1(CASES[case][1])))


def _tradeoff(results: Results, name: str, reading: Reading) -> Iterator[Finding]:
    for case, (channel, r) in CASES.items():
        best = float(dmtkit.arq_tradeoff(2, 2, 2, channel)(r))
        yield slope_finding(case, reading.slope(results, case, name), best)


def _sphere_ratio(results: Results, reading: Reading) -> Iterator[Finding]:
    time_out = reading.nodes(results).sel(decoder=reading.time_out(), snr_db=80)
    sphere, near = _whole_list(results, reading, 80), (7.4 / CLOSE_FACTOR, 7.4 * CLOSE_FACTOR)
    yield ratio_finding("measured: {ratio:.2f}", sphere, time_out, "mean_nodes", *near)


def _errors_over_list(results: Results, reading: Reading) -> Iterator[Finding]:
    """A list is found by an exact search, so its errors do not depend on the reduction."""
    baseline = results["fixed-rate"].sel(decoder=f"list:gamma={reading.gamma}", snr_db=20)
    for b in TABLE_I:
        point = reading.at_20_db(results).sel(decoder=reading.time_out(b))
        yield ratio_finding(
            f"b = {b}: {{ratio:.2f}} times", point, baseline, "fer", 0, CLOSE_FACTOR
        )


def _nodes_under_list(results: Results, reading: Reading) -> Iterator[Finding]:
    for b in TABLE_I:
        point = reading.at_20_db(results).sel(decoder=reading.time_out(b))
        text, sphere = f"b = {b}: {{ratio:.0f}} times fewer", _whole_list(results, reading, 20)
        yield ratio_finding(text, sphere, point, "mean_nodes", CLOSE_FACTOR)


def _throughput(results: Results, reading: Reading) -> Iterator[Finding]:
    studies = {"fixed rate": reading.nodes(results), "r = 1": reading.at_r_1(results)}
    for case, study in studies.items():
        top = study.sel(decoder=reading.time_out()).isel(snr_db=-1)
        text = f"{case}, {float(top.snr_db):g} dB: {{a:.2f}} of {{b:.2f}}"
        rate = xr.Dataset({"throughput": top.rate, "throughput_standard_error": 0})
        yield ratio_finding(text, top, rate, "throughput", 0.95)


def _large_limit(results: Results, reading: Reading) -> Iterator[Finding]:
    fit = reading.slope(results, "r = 1", limit="inf")
    yield slope_finding("r = 1", fit, dmtkit.dmt(2, 2)(1.0), "equal")


def _small_limit(results: Results, reading: Reading) -> Iterator[Finding]:
    """No search ends in one node, so the outage test makes no difference."""
    reading = reading._replace(tests_r_b=False)
    top = reading.at_r_1(results).sel(decoder=reading.time_out(limit=1)).isel(snr_db=-1)
    share = float(top.throughput / top.rate)
    yield Finding(f"throughput {share:.2f} R1", abs(share - 1 / 2) < 0.05)
    fit = reading.slope(results, "r = 1", limit=1)
    yield slope_finding("first-round r = 1", fit, dmtkit.dmt(2, 2)(0.5), "equal")


def _preprocessing(results: Results, reading: Reading) -> Iterator[Finding]:
    """For b = 0.4, since with b = 0.6 the test of R_b seldom lets round 1 search at 20 dB."""
    reduced, plain = (
        reading._replace(reduces=reduces).at_20_db(results).sel(decoder=reading.time_out(0.4))
        for reduces in (True, False)
    )
    text = "20 dB, b = 0.4: throughput {a:.2f} with LLL and {b:.2f} without"
    yield ratio_finding(text, reduced, plain, "throughput", 1.01)
    yield ratio_finding("{b:.0f} nodes and {a:.0f}", plain, reduced, "mean_nodes", 1.01)


def time_out_claims(results: Results) -> Iterator[Claim]:
    exact, published = (
        dmtkit.retransmission_exponent(2, 2, 1, 2, "short-term", form)(0)
        for form in ("exact", "published")
    )
    text = f"short-term, T = 1, l = 2: the joint program gives {exact}, not {published}"
    yield Claim(
        "Lemma 1: time-outs fall with exponent d_l, or l d_l on the short-term channel",
        [*under_each(partial(_retransmissions, results)), Finding(text, bool(exact == published))],
    )
    yield Claim(
        "Theorem 1: undetected errors fall with the optimal exponent",
        under_each(partial(_tradeoff, results, "undetected")),
    )
    yield Claim(
        "Theorem 2: a time-out at or above its bound reaches the optimal tradeoff",
        under_each(partial(_tradeoff, results, "fer")),
    )
    yield Claim(
        "Table I's limits give an error rate close to the list decoder's, at 20 dB",
        under_each(partial(_errors_over_list, results), WITH_GAMMAS),
    )
    yield Claim(
        "The time-out decoder takes far fewer nodes than the list decoder, at 20 dB",
        under_each(partial(_nodes_under_list, results), WITH_GAMMAS),
    )
    ratio = dmtkit.sphere_ratio(2, 2, 3, 2, 80)
    yield Claim(
        "The sphere decoder takes 7.4 times the nodes at 80 dB",
        [
            Finding(f"the expression gives {ratio:.2f}", round(ratio, 1) == 7.4),
            *under_each(partial(_sphere_ratio, results), WITH_GAMMAS),
        ],
    )
    yield Claim("The throughput tends to R1", under_each(partial(_throughput, results)))
    yield Claim(
        "A very large time-out gives the tradeoff without ARQ, f(r)",
        under_each(partial(_large_limit, results)),
    )
    yield Claim(
        "A very small time-out gives throughput R1 / L, and f at that effective gain",
        under_each(partial(_small_limit, results)),
    )
    yield Claim(
        "Preprocessing affects throughput and complexity",
        under_each(partial(_preprocessing, results), READINGS[:2]),
    )


def reading_slopes_table(results: Results) -> Table:
    def row(reading: Reading) -> list[str]:
        fits = [
            reading.slope(results, case, name) for name in ("fer", "undetected") for case in CASES
        ]
        return [str(reading), *(slope_text(fit.slope, fit.high) for fit in fits)]

    best = [f"{float(dmtkit.arq_tradeoff(2, 2, 2, x)(r)):g}" for x, r in CASES.values()]
    return Table(
        "The theorems under each reading",
        "Slopes of the error rate, and then of its undetected part, with b = 0.6 and the time-out "
        "at Theorem 2's bound. At fixed rate they are from 50 to 80 dB, on a turned lattice. At "
        "r = 1 they are from 30 to 50 dB, or from 25 to 35 dB without LLL. A dash is a rate too "
        "rare to measure: without LLL, such a search of a weighted frame takes a thousand times "
        "as long.",
        ("reading", *CASES, *(f"undetected, {case}" for case in CASES)),
        [["the paper's claim", *best, *best], *map(row, READINGS)],
    )
