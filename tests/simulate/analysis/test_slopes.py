"""Simulated slopes against exact outage over the same SNRs, and that against the sympy exponent."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, SMALL, command, frames

import dmtkit
import simulate


def assert_slope(row, exponent):
    """The tolerance of 0.2 is at least three standard errors of each fit."""
    assert row.exponent == exponent
    assert (row.slope_high - row.slope) / 1.96 < 0.2 / 3
    assert abs(row.slope - row.outage_slope) < 0.2
    assert abs(row.outage_slope - exponent) < 0.2
    assert row.verdict == "agrees"


def test_the_papers_link_at_fixed_rate():
    results = simulate.sweep(snr_db=[45, 75], decoders="timeout", precision=0.2, seed=SEED)
    assert_slope(simulate.compare_results(results).isel(decoder=0), 4)


def test_the_papers_link_at_r_1():
    specs = ["guarded", "list:gamma=0.2", "coherent", "timeout"]
    results = simulate.sweep(r=1, snr_db=[30, 50], decoders=specs, min_frames=20_000, seed=SEED)
    comparison = simulate.compare_results(results)
    for k, exponent in enumerate([5 / 2, 5 / 2, 5 / 2, 1]):
        assert_slope(comparison.isel(decoder=k), exponent)
    assert list(comparison.tradeoff_verdict) == ["agrees"] * 3 + ["disagrees"]
    assert list(comparison.throughput_verdict) == ["agrees", "agrees", "disagrees", "agrees"]
    assert (results.throughput / results.rate).diff("snr_db")[[0, 1]].min() > 0
    nack = comparison.isel(decoder=3, round=0)
    assert (nack.nack_exponent, nack.nack_verdict) == (1, "agrees")
    assert abs(nack.nack_slope - nack.nack_outage_slope) < 0.2 > abs(nack.nack_outage_slope - 1)
    wrong = simulate.compare_results(results, exponent=2)
    assert set(wrong.verdict.values) == {"disagrees"}


@pytest.mark.parametrize(
    ("link", "exponent"),
    [
        ({"M": 1, "N": 2, "L": 2, "T": 3, "rate": 4, "channel": "long-term"}, 2),
        ({"M": 1, "N": 2, "L": 2, "T": 3, "rate": 4, "channel": "short-term"}, 4),
        ({"M": 2, "N": 1, "L": 2, "T": 3, "r": 0.5, "channel": "long-term"}, 1.5),
        ({"M": 1, "N": 1, "L": 3, "T": 3, "rate": 3, "channel": "short-term"}, 3),
    ],
    ids=str,
)
def test_other_links(link, exponent):
    tradeoff = dmtkit.arq_tradeoff(link["M"], link["N"], link["L"], link["channel"])
    assert tradeoff(float(link.get("r", 0))) == exponent
    results = simulate.sweep(
        snr_db=[25, 45], decoders=["guarded:growth=3", "coherent"], seed=SEED, **link
    )
    for k in range(2):
        assert_slope(simulate.compare_results(results).isel(decoder=k), exponent)


@pytest.mark.parametrize(
    "options",
    [{"snr_db": 10}, {"snr_db": [90, 100], "sampler": "plain"}, {"snr_db": -5, "L": 1}],
    ids=str,
)
def test_too_little_data_still_prints_and_plots(capsys, options):
    simulate.sweep(out="r.nc", decoders=["sphere", "timeout"], **frames(300), **SMALL | options)
    assert command("simulate.compare", "r.nc", "--format", "json", "--plot", "r.pdf") == 0
    row = json.loads(capsys.readouterr().out)["decoders"][0]
    assert (row["slope"], row["verdict"]) == (None, "too little data")
    assert all(Path(name).read_bytes().startswith(b"%PDF") for name in ("r.pdf", "r-tail.pdf"))
    assert command("simulate.compare", "r.nc") == 0
    assert "too little data" in capsys.readouterr().out


def test_a_selection_compares_like_the_whole():
    results = simulate.sweep(
        snr_db=[20, 30, 40], decoders=["sphere", "dfe"], **frames(3000), **SMALL
    )
    whole = simulate.compare_results(results)
    assert simulate.compare_results(results.sel(decoder="dfe")).slope.item() == whole.slope[1]
    assert np.isnan(simulate.compare_results(results.sel(snr_db=30)).slope).all()
    assert simulate.compare_results(results, snr_max=30).snr_max[0] == 30
    assert len(simulate.plot_results(results.sel(decoder="dfe", snr_db=30)).axes) == 3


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
