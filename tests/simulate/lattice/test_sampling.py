"""Importance sampling against plain sampling and exact values, within 4.5 standard errors."""

from functools import reduce
from operator import add

import numpy as np
import pytest
from helpers import ALL_DECODERS, SEED, code_and_point, frames
from scipy import integrate, special

import dmtkit
import simulate
from simulate.engine import estimates
from simulate.engine.batch import Batch, run_batch
from simulate.lattice.decoders import Sphere
from simulate.link import Link


def deviation(a, b, name, factor=1):
    error = np.hypot(a[f"{name}_standard_error"], b[f"{name}_standard_error"])
    return float((abs(a[name] * factor - b[name]) / (error + 1e-12)).max())


@pytest.mark.long
@pytest.mark.parametrize(
    "link",
    [
        {"T": 1, "rate": 6, "snr_db": 14},
        {"T": 1, "r": 1.2, "snr_db": 14, "channel": "short-term"},
        {"M": 1, "N": 3, "L": 3, "T": 1, "rate": 6, "snr_db": 8, "channel": "short-term"},
        {"M": 2, "N": 1, "T": 1, "rate": 3, "snr_db": 12},
        {"T": 1, "L": 3, "snr_db": 14, "combining": "chase"},
    ],
    ids=str,
)
def test_both_samplers_agree(link):
    plain, weighted = (
        simulate.sweep(
            decoders=ALL_DECODERS, sampler=sampler, seed=SEED + k, **frames(50_000), **link
        )
        for k, sampler in enumerate(("plain", "importance"))
    )
    for name in ("fer", "undetected", "nack", "throughput", "mean_nodes"):
        assert deviation(plain, weighted, name) < 4.5, name
    assert deviation(plain, weighted, "fer", factor=1.3) > 4.5
    assert (weighted.throughput <= weighted.rate).all()


@pytest.mark.long
@pytest.mark.parametrize(
    ("link", "snr_db"),
    [
        (Link(T=1), 47),
        (Link(T=1, channel="short-term"), 30),
        (Link(T=1, r=1), 60),
        (Link(M=3, N=4, T=1, L=1), 25),
        (Link(M=3, N=2, T=1, L=3, channel="short-term"), 15),
    ],
    ids=str,
)
def test_sampled_outage_is_exact_down_to_1e_15(link, snr_db):
    options = {key: getattr(link, key) for key in ("M", "N", "L", "T", "rate", "r", "channel")}
    # Only the channels matter here, so the search is one that costs little and has no probes.
    options |= {"decoders": "coherent:b=100", "reduction": "none"}
    point = simulate.sweep(snr_db=snr_db, seed=SEED, **frames(60_000), **options).squeeze("decoder")
    allowed = 4.5 * point.sampled_outage_standard_error
    assert point.outage.min() < 3e-15
    assert (abs(point.sampled_outage - point.outage) < allowed).all()
    assert (allowed < 0.5 * point.outage).all()


def exact_error_rate(snr):
    """One antenna, one channel use, 16 messages on the square lattice: by quadrature."""
    side = np.sqrt(6)
    x, weights = np.polynomial.legendre.leggauss(200)

    def given(log_gain):
        gain = np.exp(log_gain)
        cells = side * (np.arange(-3, 4)[:, None, None] + np.array([-1, 1])[:, None] / 8)
        edges = special.ndtr(((1 + gain) * cells + side * x / 2) / np.sqrt(gain / 2))
        right = np.diff(edges, axis=1).sum(axis=(0, 1)) @ weights / 2
        return (1 - right**2) * gain / snr * np.exp(-gain / snr)

    return integrate.quad(given, -12, 8, epsabs=0, epsrel=1e-4, limit=200)[0]


@pytest.mark.long
def test_intervals_cover_known_values_over_200_seeds():
    link = Link(M=1, N=1, L=1, T=1, rate=4)
    known = {"error": exact_error_rate(1e9), "outage": dmtkit.outage_probability(1, 1, 90, 4)}
    covered, misled = dict.fromkeys(known, 0), dict.fromkeys(known, 0)
    for seed in range(200 * SEED, 200 * SEED + 200):
        point = code_and_point(link, 90, "importance", "cubic", seed)[1]
        batches = (
            Batch(point, k, {"sphere": Sphere().rules(link, 90)}, {"sphere": 0}, 1000)
            for k in range(3)
        )
        tally = reduce(add, (run_batch(batch, "")["sphere"] for batch in batches))
        for name, value in known.items():
            found = estimates.probability(tally.sums[name].ravel(), tally.frames, "importance")
            covered[name] += found.low <= value <= found.high
            misled[name] += found.low <= 1.3 * value <= found.high
    assert min(covered.values()) >= 180 > max(misled.values())


def test_auto_picks_by_snr_and_few_frames_are_flagged():
    results = simulate.sweep(snr_db=[12, 40], decoders="coherent", seed=SEED, **frames(100))
    assert list(results.sampler) == ["plain", "importance"]
    assert list(results.warning[0]) == ["", "rests on few frames"]


def test_flagged_values_raise_a_warning_at_the_callers_line(recwarn):
    simulate.sweep(snr_db=12, decoders="coherent", **frames(100))
    assert not recwarn.list
    with pytest.warns(simulate.FlaggedWarning, match="1 of 1 points") as caught:
        simulate.sweep(snr_db=40, decoders="coherent", **frames(100))
    assert caught[0].filename == __file__


@pytest.mark.long
def test_the_interval_of_the_papers_link_is_narrow():
    usual = simulate.sweep(snr_db=30, decoders="coherent", seed=SEED).squeeze()
    assert usual.trusted
    assert usual.fer_high < 1.5 * usual.fer
