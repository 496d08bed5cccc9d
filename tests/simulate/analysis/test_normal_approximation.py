"""The normal approximation without fading, and on channels of several blocks."""

import numpy as np
import pytest
from helpers import SEED, assert_near, frames
from scipy import optimize, special

import dmtkit
import simulate
from dmtkit.fading import standard_channels


@pytest.mark.parametrize(("fer", "ebn0_db"), [(1e-3, 1.136), (1e-7, 1.776)])
def test_bpsk_without_fading(fer, ebn0_db):
    def gap(x):
        options = {"fading": "awgn", "modulation": "bpsk"}
        found = dmtkit.normal_approximation(1, 1, x - 10 * np.log10(2), 0.5, 1000, **options)
        return np.log(found / fer)

    assert optimize.brentq(gap, 0, 3) == pytest.approx(ebn0_db, abs=1e-3)


def test_qpsk_is_two_bpsk_and_a_dense_grid_is_nearly_gaussian():
    def of(snr_db, rate, n, modulation):
        options = {"fading": "awgn", "modulation": modulation}
        return dmtkit.normal_approximation(1, 1, snr_db, rate, n, **options)

    assert of(2, 1, 200, "qpsk") == pytest.approx(of(2 - 10 * np.log10(2), 0.5, 400, "bpsk"))
    # Their dispersions differ by under snr / 2 of their size, which moves this rate by under 5%.
    assert of(-18, 0.015, 9000, "256qam") == pytest.approx(of(-18, 0.015, 9000, None), rel=0.05)


@pytest.mark.parametrize(
    "band", [{"blocks": 3}, {"fading": simulate.Tdl(delays=np.arange(3) / 9e4), "subcarriers": 3}]
)
def test_three_independent_channels_against_plain_draws(band):
    link = {"code": "vblast", "M": 1, "N": 1, "fec": "nr:k=24,n=48", "snr_db": 10}
    results = simulate.sweep(**link, **band, **frames(100), decoders="mmse", sampler="plain")
    gains = 10 * np.abs(standard_channels(np.random.default_rng(SEED), (400_000, 3))) ** 2
    C, V = np.log1p(gains).mean(axis=1), (1 - (1 + gains) ** -2).mean(axis=1)
    expected = special.ndtr((np.log(2) - C) / np.sqrt(V / 24)).mean()
    found = simulate.normal_approximation(results).item()
    assert_near(found, 0.1 * found, expected, differs_from=2)
