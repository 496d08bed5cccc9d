"""Detection with priors, and expectation propagation, against brute force and numpy."""

import itertools

import numpy as np
import pytest
from helpers import SEED, frames
from scipy import special
from soft_vectors import max_log, nr_constellation, vectors

import simulate


def detect(y, H, name, variance, **options):
    usual = {"modulation": name, "noise_variance": variance, "output": "llr", "labels": "nr"}
    return simulate.detect(y, H, **usual | options)


def priors_for(H, name):
    bits = H.shape[2] * nr_constellation(name)[1].shape[1]
    return np.random.default_rng(SEED).normal(0, 3, (len(H), bits))


@pytest.mark.parametrize(
    ("name", "M", "N"), [("bpsk", 5, 2), ("qpsk", 2, 2), ("16qam", 3, 2), ("64qam", 2, 3)]
)
def test_ml_with_priors_is_brute_force(name, M, N):
    (points, bits), (y, H) = nr_constellation(name), vectors(name, M, N, 0.2)
    words = np.array(list(itertools.product(range(len(points)), repeat=M)))
    labels, prior = bits[words].reshape(len(words), -1), priors_for(H, name)
    costs = np.square(np.abs(y[..., None] - H @ points[words].T)).sum(axis=1) / 0.2
    expected = max_log(costs + prior @ labels.T, labels) - prior
    for decoder in ("ml", "kbest:k=4096"):
        found = detect(y, H, name, 0.2, prior=prior, decoder=decoder)
        np.testing.assert_allclose(found, expected, atol=1e-7)
    hard = detect(y, H, name, 0.2, prior=prior, output="bits")
    np.testing.assert_array_equal(hard, expected + prior < 0)


@pytest.mark.parametrize(("name", "M", "N"), [("qpsk", 3, 2), ("16qam", 4, 4), ("256qam", 2, 3)])
def test_mmse_with_priors_cancels_softly(name, M, N):
    (points, bits), (y, H) = nr_constellation(name), vectors(name, M, N, 1)
    prior = priors_for(H, name)
    label_costs = prior.reshape(len(y), M, -1) @ bits.T
    chances = special.softmax(-label_costs, axis=2)
    s = chances @ points
    E, G = chances @ np.abs(points) ** 2 - np.abs(s) ** 2, H.conj().mT @ H
    W = np.linalg.inv(G * E[:, None] + np.eye(M))
    mu = np.einsum("fkk->fk", W @ G).real
    estimates = s + (W @ (H.conj().mT @ y[..., None] - G @ s[..., None]))[..., 0] / mu
    costs = np.abs(estimates[..., None] - points) ** 2 * (mu / (1 - E * mu))[..., None]
    expected = max_log(costs + label_costs, bits).reshape(len(y), -1) - prior
    found = detect(y, H, name, 1, prior=prior, decoder="mmse")
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("decoder", ["ml", "mmse", "kbest:k=8", "ep"])
def test_priors_of_zero_change_nothing(decoder):
    y, H = vectors("16qam", 3, 3, 0.1)
    found = detect(y, H, "16qam", 0.1, prior=np.zeros((len(y), 12)), decoder=decoder)
    np.testing.assert_allclose(found, detect(y, H, "16qam", 0.1, decoder=decoder), atol=1e-7)


@pytest.mark.parametrize(("iterations", "damping", "size"), [(10, 0.9, 0), (4, 0.5, 1)])
def test_ep_is_a_short_numpy_version(iterations, damping, size):
    """On the real symbols, each with a Gaussian belief of this precision and pull."""
    y, H = vectors("16qam", 4, 4, 0.1)
    prior = size * priors_for(H, "16qam")
    A, b = np.block([[H.real, -H.imag], [H.imag, H.real]]), np.hstack([y.real, y.imag])
    G, matched = A.mT @ A / 0.05, (A.mT @ b[..., None])[..., 0] / 0.05
    levels, bits = np.array([1, 3, -1, -3]) / 10**0.5, np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    label_costs = prior.reshape(-1, 4, 2, 2).transpose(0, 3, 1, 2).reshape(-1, 8, 2) @ bits.T

    def moments(costs):
        chances = special.softmax(-costs, axis=2)
        mean = chances @ levels
        return mean, np.maximum((chances * (levels - mean[..., None]) ** 2).sum(axis=2), 4e-13)

    mean, variance = moments(label_costs)
    precision, pull = 1 / variance, mean / variance
    for _ in range(iterations):
        S = np.linalg.inv(G + precision[..., None] * np.eye(8))
        own = np.einsum("fkk->fk", S)
        heard = np.einsum("fkk->fk", S @ G) / own
        heard_pull = (S @ (matched + pull)[..., None])[..., 0] / own - pull
        costs = label_costs + levels * (heard[..., None] * levels / 2 - heard_pull[..., None])
        mean, variance = moments(costs)
        step = (1 - damping) * (1 / variance > heard)
        precision += step * (1 / variance - heard - precision)
        pull += step * (mean / variance - heard_pull - pull)
    expected = max_log(costs, bits).reshape(-1, 2, 4, 2).transpose(0, 2, 3, 1).reshape(-1, 16)
    decoder = f"ep:iterations={iterations},damping={damping}"
    found = detect(y, H, "16qam", 0.1, decoder=decoder, prior=prior if size else None)
    np.testing.assert_allclose(found, expected - prior, rtol=1e-2, atol=1e-2)
    if not size:
        hard = detect(y, H, "16qam", 0.1, decoder=decoder, output="bits")
        np.testing.assert_array_equal(hard, found < 0)


def test_ep_lies_between_ml_and_mmse():
    link = {"code": "vblast", "M": 8, "N": 8, "snr_db": 12, "sampler": "plain", "seed": SEED}
    results = simulate.sweep(**link, decoders=["ml", "ep", "mmse"], **frames(20_000))
    assert (results.ber_high[:-1].values < results.ber_low[1:].values).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"prior": np.zeros((30, 3))}, "prior"),
        ({"prior": np.full((30, 4), np.nan)}, "prior"),
        ({"prior": np.zeros((30, 4)), "decoder": "zf"}, "prior"),
        ({"decoder": "mmse:passes=2"}, "give each pass its prior"),
    ],
)
def test_bad_priors_are_refused(options, cause):
    with pytest.raises(simulate.InputError, match=cause):
        detect(*vectors("qpsk", 2, 2, 1), "qpsk", 1, **options)
