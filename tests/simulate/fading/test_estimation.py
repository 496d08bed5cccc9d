"""Pilots and a fixed estimation error: exact rates, the estimator, and all that a result can do."""

import numpy as np
import pytest
from helpers import (
    SEED,
    assert_near,
    assert_rate,
    assert_refused,
    assert_same_counts,
    frames,
    mostly_long,
)
from scipy import special, stats

import simulate
from dmtkit.fading import standard_channels
from simulate.fading._pilots import add_noise
from simulate.fading.estimation import Estimator
from simulate.link import Link

ONE_STREAM = {"code": "vblast", "M": 1, "N": 2, "decoders": "ml", "seed": SEED}


def qpsk_bit_errors(snr, error, branches=2):
    """Maximal-ratio combining of the estimates. With QPSK, the error's part is Gaussian noise."""
    half = snr * (1 - error) / (1 + error * snr) / 2
    wrong = 1 / (1 + half) / (1 + (half / (1 + half)) ** 0.5) / 2
    return special.betainc(branches, branches, wrong)


@pytest.mark.parametrize(
    ("pilots", "published"), [(1, [1.836e-2, 3.000e-10]), (4, [8.335e-3, 1.172e-10])]
)
def test_exact_bit_errors_with_pilots(pilots, published):
    snr = np.array([10, 1e5])
    exact = qpsk_bit_errors(snr, 1 / (1 + pilots * snr))
    np.testing.assert_allclose(exact, published, rtol=1e-3)
    results = simulate.sweep(**ONE_STREAM, pilots=pilots, snr_db=[10, 50], precision=0.03)
    assert results.trusted.all()
    assert_rate(results, "ber", exact, differs_from=1.25)


@pytest.mark.parametrize("error", mostly_long([1e-2, 1e-4]))
def test_a_fixed_error_gives_an_exact_floor_which_compare_expects(error):
    link, knee_db = ONE_STREAM | {"estimation_error": error}, -10 * np.log10(error)
    results = simulate.sweep(**link, snr_db=np.add(knee_db, [-20, 30, 40, 50]))
    assert_rate(results, "ber", qpsk_bit_errors(10 ** (results.snr_db.values / 10), error))
    comparison = simulate.compare_results(results)
    assert (comparison.exponent.item(), comparison.verdict.item()) == (0, "agrees")
    early = simulate.sweep(**link, snr_db=np.add(knee_db, [-20, -10, 0]))
    assert simulate.compare_results(early).verdict == "not yet asymptotic"


def test_a_large_fixed_error_is_the_one_that_was_asked_for():
    link, rng = Link(estimation_error=0.4), np.random.default_rng(SEED)
    H = link.law.draw(rng, (10_000, 2, 2))
    powers = np.square(abs(H - Estimator(link, 10).estimates(H, rng)))
    assert_near(powers.mean(), powers.std() / 200, 0.4, differs_from=1.1)


def test_a_large_array_keeps_its_line_of_sight_in_the_estimate():
    link = Link(code="vblast", M=5, N=16, fading="rician:k=2,rx=0.5", pilots=5)
    rng = np.random.default_rng(SEED)
    H = link.law.draw(rng, (2000, 16, 5))
    means = Estimator(link, 0).estimates(H, rng).real.mean(axis=(1, 2))
    assert_near(means.mean(), means.std() / 2000**0.5, (2 / 3) ** 0.5, differs_from=1.1)


@pytest.mark.parametrize("fading", ["rayleigh", "rician:k=2,tx=0.8,rx=0.5", "rayleigh:tx=1"])
def test_the_estimate_is_the_mmse_one(fading):
    """Its error is uncorrelated with it, and has the variance that the receiver assumes."""
    link, rng = Link(M=2, N=3, fading=fading, pilots=3), np.random.default_rng(SEED)
    estimator, H = Estimator(link, 2), link.law.draw(rng, (40_000, 3, 2))
    estimate = estimator.estimates(H, rng)
    error = (H - estimate).reshape(-1, 6)
    products = (error[:, :, None] * estimate.reshape(-1, 1, 6).conj()).reshape(-1, 36).view(float)
    assert (abs(products.mean(axis=0)) < 4.5 * products.std(axis=0) / 200).all()
    powers = np.square(abs(error)).mean(axis=1)
    assert_near(powers.mean(), powers.std() / 200, estimator.error, differs_from=1.05)
    assert estimator.noise == pytest.approx(1 + estimator.error * 10**0.2)
    if fading == "rayleigh":
        assert estimator.error == pytest.approx(1 / (1 + 3 * 10**0.2 / 2))


@pytest.mark.parametrize("count", [1, 255, 100_001])
def test_the_pilots_noise_is_white_and_gaussian(count):
    noise = np.ones(count + 1, complex)
    add_noise(noise[:count], 3, SEED)
    assert (noise != 1).tolist() == [True] * count + [False]
    parts = (noise[:count] - 1).view(float) / 1.5**0.5
    assert stats.kstest(parts, "norm").pvalue > 1e-5
    if count > 1000:
        assert stats.kstest(1.03 * parts, "norm").pvalue < 1e-5
        for lag in (1, 2, 512):
            assert abs(np.mean(parts[lag:] * parts[:-lag])) < 4.5 / len(parts) ** 0.5


LINKS = [
    {"code": "vblast", "modulation": "16qam", "L": 2, "snr_db": 14, "decoders": ["ml", "zf"]},
    {"T": 1, "rate": 4, "snr_db": 10, "decoders": ["timeout", "guarded:guard=2"]},
    {"code": "alamouti", "fec": "nr:k=40,n=96", "L": 2, "blocks": 2, "N": 1, "snr_db": 0},
    {"code": "vblast", "modulation": "8psk", "fading": "rician:k=1,rx=0.5", "snr_db": 16},
    {"T": 2, "rate": 4, "blocks": 2, "combining": "chase", "snr_db": 7, "decoders": "timeout"},
]


@pytest.mark.parametrize("link", LINKS[:4], ids=str)
def test_very_many_pilots_are_a_known_channel(link):
    known, many = (simulate.sweep(**link, pilots=P, seed=SEED, **frames(1000)) for P in (0, 10**6))
    assert (abs(known.errors - many.errors) <= 3).all()
    assert (
        simulate.sweep(**link, pilots=2, seed=SEED, **frames(1000)).errors > known.errors + 3
    ).all()


@pytest.mark.parametrize("link", mostly_long(LINKS, quick=(1,)), ids=str)
def test_both_samplers_agree(link):
    plain, weighted = (
        simulate.sweep(**link, pilots=2, sampler=sampler, seed=SEED, **frames(20_000))
        for sampler in ("plain", "importance")
    )
    for name in ("fer", "undetected", "nack"):
        value, other = (run[name].values.ravel() for run in (weighted, plain))
        errors = [run[f"{name}_standard_error"].values.ravel() for run in (weighted, plain)]
        assert other.any() or not value.any()
        if other.any():
            assert_near(value, errors[0], other, errors[1], differs_from=2)


@pytest.mark.long
def test_a_replayed_frame_is_what_the_receiver_saw():
    link = {"code": "vblast", "modulation": "16qam", "pilots": 2, "snr_db": 15, "decoders": "mmse"}
    results = simulate.sweep(**link, sampler="importance", **frames(2000))
    for number in range(20):
        frame = simulate.replay(results, frame=number).isel(round=0, use=0)
        H, variance = (10**1.5 / 2) ** 0.5 * frame.H_estimate.values, frame.noise_variance.item()
        found = simulate.detect(
            frame.y, H, modulation="16qam", decoder="mmse", noise_variance=variance
        )
        np.testing.assert_allclose(found.view(float) * 10**0.5, 2 * frame.found - 3)


@pytest.mark.parametrize("fec", [None, "nr:k=40,n=96"])
def test_an_own_detector_and_own_channels_get_the_estimates(fec):
    def mine(y, H, noise_variance):
        output = {"output": "llr", "labels": "nr"} if fec else {}
        return simulate.detect(y, H, noise_variance=noise_variance, **output)

    channels = standard_channels(np.random.default_rng(SEED), (5000, 2, 2))
    link = {"code": "vblast", "fec": fec, "L": 2, "combining": "chase", "fading": channels}
    results = simulate.sweep(**link, pilots=2, snr_db=2, decoders=["ml", mine], **frames(500))
    assert results.errors[0] == results.errors[1] > 0


def test_the_pilots_count_in_the_throughput_and_outage_stays():
    link = {"T": 2, "rate": 4, "L": 1, "blocks": 2, "decoders": "dfe", "vary": {"pilots": [0, 3]}}
    simulate.sweep(**link, snr_db=10, out="r.nc", **frames(300))
    results = simulate.sweep(**link, snr_db=10, out="r.nc", **frames(1200))
    assert_same_counts(results, simulate.sweep(**link, snr_db=10, workers=1, **frames(1200)))
    np.testing.assert_allclose(results.throughput.squeeze(), [4, 1])
    np.testing.assert_allclose(results.ebn0_db.squeeze(), [10 - 10 * np.log10(4), 10])
    assert results.outage[0] == results.outage[1]
    labels = [line.get_label() for line in simulate.plot_results("r.nc").axes[0].get_lines()]
    assert "exact outage after round L, channel known" in labels


def test_the_guard_that_sets_itself_and_the_tuner_allow_for_the_error():
    link = {"T": 2, "rate": 4, "pilots": 2, "snr_db": 14, "seed": SEED}
    effective = Estimator(Link(T=2, rate=4, pilots=2), 14).effective_snr_db
    known = Link(T=2, rate=4).family.matching_guard(effective, 1, 0)
    results = simulate.sweep(**link, decoders=["guarded:guard=auto", "coherent"], **frames(6000))
    assert results.guard_depth[0, 0, 0] > known + 0.5
    assert results.errors[0] < results.errors[1] + 4.5 * results.errors[1] ** 0.5
    frontier = simulate.tune_decoder(**link, b=0.6, family="timeout", frames=6000, max_limit=100)
    swept = simulate.sweep(**link, decoders="timeout", **frames(6000))
    for name in ("fer", "throughput"):
        assert frontier[name].sel(decoder=swept.decoder.item()) == pytest.approx(swept[name].item())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--pilots 1", "need at least 2 orthogonal pilots"),
        ("--pilots 4 --estimation-error 0.01", "give one of the two"),
        ("--estimation-error -20", "a variance, not dB"),
    ],
)
def test_refusals(capsys, flags, cause):
    assert_refused(capsys, "simulate.run", flags.split(), cause)
