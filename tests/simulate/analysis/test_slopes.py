"""Simulated slopes against exact outage over the same SNRs, and that against the sympy exponent."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, SMALL, command, frames, mostly_long

import dmtkit
import simulate
from simulate.lattice.forecasts import forecast_undetected
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def assert_slope(row, exponent):
    """The tolerance of 0.2 is at least three standard errors of each fit."""
    assert row.exponent == exponent
    assert (row.slope_high - row.slope) / 1.96 < 0.2 / 3
    assert abs(row.slope - row.outage_slope) < 0.2
    assert abs(row.outage_slope - exponent) < 0.2
    assert row.verdict == "agrees"


def test_the_papers_link_at_fixed_rate():
    results = simulate.sweep(snr_db=[30, 70], decoders="coherent", precision=0.15, seed=SEED)
    assert_slope(simulate.compare_results(results).isel(decoder=0), 4)


def test_the_time_out_has_slope_4_on_the_papers_link_at_fixed_rate():
    """Nearly all of its errors here are in round 1, on strong channels.

    The lattice is rotated, so that no first round of any codeword is singular.
    """
    link = {"rotate": True, "snr_db": [70, 115], "decoders": "timeout", "seed": SEED}
    results = simulate.sweep(**link, min_frames=2000, max_frames=8000, precision=0.2)
    assert_slope(simulate.compare_results(results).isel(decoder=0), 4)


@pytest.mark.long
def test_without_rotation_a_few_singular_vectors_bring_that_slope_down_to_2():
    link = {"snr_db": [85, 115], "decoders": "timeout", "seed": SEED}
    results = simulate.sweep(**link, min_frames=2000, max_frames=8000, precision=0.2)
    row = simulate.compare_results(results).isel(decoder=0)
    assert abs(row.slope - 2) < 0.2 > 3 * (row.slope_high - row.slope) / 1.96
    assert row.verdict == "disagrees"


@pytest.mark.long
def test_the_time_out_is_optimal_at_fixed_rate_on_the_long_term_channel():
    results = simulate.sweep(M=1, rate=4, snr_db=[30, 50], decoders="timeout", seed=SEED)
    assert_slope(simulate.compare_results(results).isel(decoder=0), 2)


def test_the_papers_link_at_r_1():
    specs = ["guarded", "list:gamma=0.2", "coherent", "timeout"]
    results = simulate.sweep(
        r=1, snr_db=[30, 50], decoders=specs, seed=SEED, precision=0.15, max_frames=20_000
    )
    comparison = simulate.compare_results(results)
    for k, exponent in enumerate([5 / 2, 5 / 2, 5 / 2, 1]):
        assert_slope(comparison.isel(decoder=k), exponent)
    assert list(comparison.tradeoff_verdict) == ["agrees"] * 3 + ["disagrees"]
    assert list(comparison.throughput_verdict) == ["agrees", "agrees", "not applicable", "agrees"]
    assert (results.throughput / results.rate).diff("snr_db")[[0, 1]].min() > 0
    nack = comparison.isel(decoder=3, round=0)
    assert (nack.nack_exponent, nack.nack_verdict) == (1, "agrees")
    assert abs(nack.nack_slope - nack.nack_outage_slope) < 0.2 > abs(nack.nack_outage_slope - 1)
    wrong = simulate.compare_results(results, exponent=2)
    assert set(wrong.verdict.values) == {"disagrees"}


@pytest.mark.long
def test_undetected_errors_fall_as_fast_as_the_guards_theorem_says():
    specs = ["guarded:growth=0.5,limit=3000", "guarded:growth=0.9,limit=3000", "list:gamma=0.05"]
    results = simulate.sweep(
        r=1,
        rotate=True,
        snr_db=[40, 80],
        decoders=specs,
        seed=SEED,
        precision=0.2,
        min_frames=6000,
        max_frames=40_000,
    )
    row = simulate.compare_results(results)
    rules = ({"growth": 0.5}, {"growth": 0.9}, {"gamma": 0.05})
    bounds = np.array([dmtkit.undetected_exponent(2, 2, 3, 2, **rule)(1.0) for rule in rules])
    np.testing.assert_allclose(row.undetected_exponent, bounds)
    error = (row.undetected_slope_high - row.undetected_slope) / 1.96
    # The bound has a factor polynomial in the depth, which the forecast computes at finite SNR.
    link = Link(r=1)
    lags = []
    for spec, bound in zip(specs, bounds, strict=True):
        low, high = (
            forecast_undetected(link, x, parse_decoder(spec).rules(link, x)) for x in (40, 80)
        )
        lags.append(max(bound - np.log10(low / high) / 4, 0))
    assert (row.undetected_slope > bounds - lags - 4.5 * error).all()
    assert (row.undetected_slope < bounds + 0.5 - 4.5 * error).all()
    assert "disagrees" not in row.undetected_verdict


@pytest.mark.long
def test_a_bending_curve_is_not_a_contradiction(capsys):
    flags = ["--snr", "20,30", "--decoder", "timeout", "--decoder", "coherent", "--seed", SEED]
    assert command("simulate.run", *flags, "--max-frames", "1e4") == 0
    assert command("simulate.compare", "results.nc") == 0
    out = capsys.readouterr().out
    assert out.count("not yet asymptotic; go to") > 1
    assert "disagrees" not in out
    assert max(map(len, out.splitlines())) <= 100
    timeout, coherent = (simulate.compare_results("results.nc").isel(decoder=k) for k in range(2))
    assert 40 < timeout.settles_db < 90
    assert coherent.undetected_verdict == coherent.nodes_verdict == "not applicable"
    # A false claim is still a contradiction, however early the curve.
    assert set(simulate.compare_results("results.nc", exponent=7).verdict.values) == {"disagrees"}


@pytest.mark.parametrize(
    ("link", "exponent"),
    mostly_long(
        [
            ({"M": 1, "N": 2, "L": 2, "T": 3, "rate": 4, "channel": "long-term"}, 2),
            ({"M": 1, "N": 2, "L": 2, "T": 3, "rate": 4, "channel": "short-term"}, 4),
            ({"M": 2, "N": 1, "L": 2, "T": 3, "r": 0.5, "channel": "long-term"}, 1.5),
            ({"M": 1, "N": 1, "L": 3, "T": 3, "rate": 3, "channel": "short-term"}, 3),
        ]
    ),
    ids=str,
)
def test_other_links(link, exponent):
    tradeoff = dmtkit.arq_tradeoff(link["M"], link["N"], link["L"], link["channel"])
    assert tradeoff(float(link.get("r", 0))) == exponent
    specs = ["guarded:growth=3", "coherent"]
    results = simulate.sweep(snr_db=[25, 45], decoders=specs, seed=SEED, **frames(5000), **link)
    for k in range(2):
        assert_slope(simulate.compare_results(results).isel(decoder=k), exponent)


@pytest.mark.parametrize(
    "options",
    mostly_long(
        [{"snr_db": 10}, {"snr_db": [90, 100], "sampler": "plain"}, {"snr_db": -5, "L": 1}]
    ),
    ids=str,
)
@pytest.mark.long
def test_too_little_data_still_prints_and_plots(capsys, options):
    simulate.sweep(out="r.nc", decoders=["sphere", "timeout"], **frames(300), **SMALL | options)
    assert command("simulate.compare", "r.nc", "--format", "json", "--plot", "r.pdf") == 0
    row = json.loads(capsys.readouterr().out)["decoders"][0]
    assert (row["slope"], row["verdict"]) == (None, "too little data")
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in ("r.pdf", "r-tail.pdf"))
    assert command("simulate.compare", "r.nc") == 0
    assert "too little data" in capsys.readouterr().out


@pytest.mark.long
def test_a_selection_compares_like_the_whole():
    results = simulate.sweep(
        snr_db=[20, 30, 40], decoders=["sphere", "dfe"], **frames(3000), **SMALL
    )
    whole = simulate.compare_results(results)
    assert simulate.compare_results(results.sel(decoder="dfe")).slope.item() == whole.slope[1]
    assert np.isnan(simulate.compare_results(results.sel(snr_db=30)).slope).all()
    assert simulate.compare_results(results, snr_max=30).snr_max[0] == 30
    assert len(simulate.plot_results(results.sel(decoder="dfe", snr_db=30)).axes) == 3


@pytest.mark.long
def test_the_node_tail_ends_where_the_weighted_frames_do():
    def tail(sampler):
        results = simulate.sweep(snr_db=20, decoders="timeout", sampler=sampler, seed=SEED)
        line = simulate.plot_node_tail(results.sel(snr_db=20)).axes[0].lines[0]
        return dict(zip(*line.get_data(), strict=True))

    plain, weighted = tail("plain"), tail("importance")
    assert plain[24] == weighted[24] == 1
    # About 0.115, with a standard error of 3% from either sampler: 20% is over four of both.
    assert weighted[64] == pytest.approx(plain[64], rel=0.2)
    assert 1e-12 < min(weighted.values()) < 1e-3
