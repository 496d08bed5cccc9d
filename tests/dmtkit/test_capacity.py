"""Capacities, the finite-SNR tradeoff, the best rate and the normal approximation."""

import math

import numpy as np
import pytest
from helpers import SEED, assert_near, command, mostly_long
from scipy import integrate, special, stats

import dmtkit
from dmtkit.fading import law_of


def eigenvalues(M, N, fading="rayleigh"):
    H = law_of(fading, M, N).draw(np.random.default_rng(SEED), (100_000, N, M))
    return np.linalg.svd(H, compute_uv=False) ** 2 / M


@pytest.mark.parametrize(("M", "N", "fading"), [(3, 2, "rayleigh"), (1, 2, "rician:k=3,rx=0.5")])
def test_capacities_are_those_of_drawn_channels(M, N, fading):
    bits = np.log2(1 + 10 * eigenvalues(M, N, fading)).sum(axis=1)
    assert_near(
        bits.mean(),
        stats.sem(bits),
        dmtkit.ergodic_capacity(M, N, 10, fading=fading),
        differs_from=1.01,
    )
    rates = dmtkit.outage_capacity(M, N, 10, [0.01, 0.5], fading=fading)
    assert_near((bits < rates[:, None]).mean(axis=1), [0.1 / 316, 0.5 / 316], np.array([0.01, 0.5]))


def test_the_scalar_channel_has_closed_forms():
    snr_db = np.array([[-20], [10], [90]])
    snr = 10 ** (snr_db / 10)
    ergodic = special.exp1(1 / snr) * np.exp(1 / snr) / math.log(2)
    np.testing.assert_allclose(dmtkit.ergodic_capacity(1, 1, snr_db), ergodic, rtol=1e-7)
    chances = np.array([1e-6, 0.3])
    np.testing.assert_allclose(
        dmtkit.outage_capacity(1, 1, snr_db, chances),
        np.log1p(-snr * np.log1p(-chances)) / math.log(2),
        rtol=1e-6,
    )
    r = np.array([0.2, 0.7])
    x = ((1 + snr) ** r - 1) / snr
    slope = (x - r * (1 + snr) ** (r - 1)) / np.expm1(x)
    np.testing.assert_allclose(dmtkit.finite_snr_tradeoff(1, 1, snr_db, r), slope, rtol=1e-5)
    # With one round the goodput R exp(-(2^R - 1) / snr) peaks where R ln 2 is Lambert's W(snr).
    best = dmtkit.best_rate(1, 1, snr_db, L=1).rate
    np.testing.assert_allclose(best, special.lambertw(snr).real / math.log(2), rtol=1e-3)
    assert dmtkit.ergodic_capacity(2, 2, 10, fading="awgn") == pytest.approx(2 * math.log2(11))


@pytest.mark.long
def test_the_best_rate_beats_every_other_where_each_round_has_a_peak():
    best = dmtkit.best_rate(2, 2, 40, L=3)
    others = dmtkit.outage_throughput(2, 2, 40, np.linspace(5, 80, 60), L=3, goodput=True)
    assert others.max() <= best.goodput < 1.01 * others.max()


@pytest.mark.parametrize(
    ("N", "snr_db", "rate", "n"),
    [(2, 60, 1, 100), (1, -5, 0.05, 30), (8, 3, 4.5, 2), (4, 30, 2, 5)],
)
def test_the_normal_approximation_of_one_stream_is_an_integral(N, snr_db, rate, n):
    def errors(t):
        energy = math.expm1(t) / 10 ** (snr_db / 10)
        density = stats.gamma.pdf(energy, N) * math.exp(t) / 10 ** (snr_db / 10)
        return density * special.ndtr((rate * math.log(2) - t) * math.sqrt(-n / math.expm1(-2 * t)))

    expected = integrate.quad(errors, 0, 12, points=[rate * math.log(2)], epsabs=0, limit=200)[0]
    assert dmtkit.normal_approximation(1, N, snr_db, rate, n) == pytest.approx(
        expected, rel=1e-4, abs=0
    )


@pytest.mark.parametrize(
    ("M", "N", "snr_db", "rate", "n"),
    mostly_long([(2, 2, 10, 4, 4), (4, 4, 0, 3, 10), (8, 3, 20, 18, 2)]),
)
def test_the_normal_approximation_is_a_mean_over_channels_and_tends_to_outage(
    M, N, snr_db, rate, n
):
    loads = 1 + 10 ** (snr_db / 10) * eigenvalues(M, N)
    spread = np.sqrt((1 - loads**-2).sum(axis=1) / n)
    each = special.ndtr((rate * math.log(2) - np.log(loads).sum(axis=1)) / spread)
    assert_near(
        each.mean(),
        stats.sem(each),
        dmtkit.normal_approximation(M, N, snr_db, rate, n),
        differs_from=1.1,
    )
    points = [snr_db - 30, snr_db - 3, snr_db, snr_db + 30]
    long = dmtkit.normal_approximation(M, N, points, rate, 1e9)
    np.testing.assert_allclose(long, dmtkit.outage_probability(M, N, points, rate), rtol=1e-4)


def test_the_command_offers_them(capsys):
    assert (
        command(
            "dmtkit.curves",
            "--M",
            4,
            "--N",
            4,
            "--L",
            1,
            "--snr",
            10,
            "--capacity",
            "--out",
            "c.nc",
        )
        == 0
    )
    printed = " ".join(capsys.readouterr().out.split())
    assert "ergodic capacity 10.94 capacity of a round at outage 0.01 8.046" in printed
    assert "normal approximation" in printed
