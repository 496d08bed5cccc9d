"""LLRs against brute force and short numpy versions, and the labels of 5G."""

import itertools

import numpy as np
import pytest
from helpers import SEED
from soft_vectors import max_log, nr_constellation, vectors

import simulate
from simulate.link import Rule
from simulate.qam.detectors._soft import SoftDetector
from simulate.qam.labels import nr_levels
from simulate.qam.modulation import MODULATIONS
from simulate.qam.soft import soft_bits


def brute_force(y, H, name, variance):
    points, bits = nr_constellation(name)
    words = np.array(list(itertools.product(range(len(points)), repeat=H.shape[2])))
    costs = np.square(np.abs(y[..., None] - H @ points[words].T)).sum(axis=1) / variance
    return max_log(costs, bits[words].reshape(len(words), -1))


@pytest.mark.parametrize(
    ("name", "M", "N", "variance"),
    [
        ("bpsk", 5, 2, 0.5),
        ("qpsk", 4, 4, 0.3),
        ("qpsk", 3, 1, 1e-3),
        ("16qam", 3, 3, 0.05),
        ("16qam", 2, 2, 1e-9),
        ("64qam", 2, 3, 20),
        ("4096qam", 1, 2, 1e-3),
    ],
)
def test_ml_is_brute_force_with_and_without_a_clip(name, M, N, variance):
    y, H = vectors(name, M, N, variance)
    H[0], H[1, :, 0] = 0, 0
    options = {"modulation": name, "noise_variance": variance, "output": "llr", "labels": "nr"}
    expected, tolerance = (
        brute_force(y, H, name, variance),
        {"rtol": 1e-7, "atol": 1e-13 / variance},
    )
    np.testing.assert_allclose(simulate.detect(y, H, **options), expected, **tolerance)
    clipped = simulate.detect(y, H, decoder="ml:clip=3", **options)
    np.testing.assert_allclose(clipped, expected.clip(-3, 3), **tolerance)
    if name != "16qam" or M < 3:
        whole = simulate.detect(y, H, decoder="kbest:k=4096", **options)
        np.testing.assert_allclose(whole, expected, **tolerance)


@pytest.mark.parametrize(("name", "size"), [("qpsk", 4), ("16qam", 4), ("256qam", 2)])
def test_listing_and_the_tree_search_give_the_same(name, size):
    rng, stop = np.random.default_rng(SEED), np.zeros(1, np.int8)
    A, y = rng.normal(size=(45, 4, size)), 2 * rng.normal(size=(45, 4))
    tree = SoftDetector(4, size, MODULATIONS[name], Rule("ML"), 10**6, stop, triangular=True)
    listed = soft_bits(A, y, MODULATIONS[name], Rule("ML"), 1, stop)
    np.testing.assert_allclose(listed, tree.llrs(A, y), atol=1e-9)


@pytest.mark.parametrize("decoder", ["zf", "mmse"])
def test_linear_detectors_take_each_unbiased_estimate_as_gaussian(decoder):
    (points, bits), (y, H), variance = nr_constellation("16qam"), vectors("16qam", 3, 4, 0.2), 0.2
    adjoint = H.conj().swapaxes(1, 2)
    W = np.linalg.solve(adjoint @ H + variance * (decoder == "mmse") * np.eye(3), adjoint)
    rows = W / np.einsum("fkk->fk", W @ H)[..., None]
    errors = np.square(np.abs(rows @ H - np.eye(3))).sum(2) + variance * (abs(rows) ** 2).sum(2)
    costs = np.square(np.abs(rows @ y[..., None] - points)) / errors[..., None]
    found = simulate.detect(
        y,
        H,
        modulation="16qam",
        decoder=decoder,
        noise_variance=variance,
        output="llr",
        labels="nr",
    )
    np.testing.assert_allclose(found, max_log(costs, bits).reshape(len(y), -1), rtol=1e-7)


def test_kbest_takes_its_llrs_from_its_list():
    rng, levels, ridge = np.random.default_rng(SEED), np.arange(4) - 1.5, 0.4
    A, y = 2 * rng.normal(size=(20, 4, 4)), 3 * rng.normal(size=(20, 4))
    found = soft_bits(A, y, MODULATIONS["16qam"], Rule("KBEST", limit=5), 0, np.zeros(1, np.int8))
    for matrix, vector, llrs in zip(A, y, found, strict=True):
        order = np.argsort(-np.diag(np.linalg.inv(matrix.T @ matrix + ridge * np.eye(4))))
        Q, R = np.linalg.qr(np.vstack([matrix[:, order], ridge**0.5 * np.eye(4)]))
        paths = np.zeros((1, 0))
        for k in (3, 2, 1, 0):
            paths = np.array([[x, *path] for path in paths for x in levels])
            gaps = (vector @ Q[:4])[k:] - paths @ R[k:, k:].T
            costs = (np.square(gaps) - ridge * np.square(paths)).sum(axis=1)
            paths, costs = paths[np.argsort(costs)[:5]], np.sort(costs)[:5]
        bits = np.array([[0, 0], [0, 1], [1, 1], [1, 0]])[(paths + 1.5).astype(int)]
        expected = max_log(costs, bits[:, np.argsort(order)].reshape(5, -1))
        np.testing.assert_allclose(llrs.ravel(), expected.clip(-np.ptp(costs), np.ptp(costs)))


@pytest.mark.parametrize("name", MODULATIONS)
def test_labels_and_the_signs_of_llrs(name):
    (points, bits), modulation = nr_constellation(name), MODULATIONS[name]
    given = {"y": points[:, None], "H": [[1]], "modulation": name, "noise_variance": 1e-4}
    np.testing.assert_array_equal(simulate.detect(**given, output="bits", labels="nr"), bits)
    indices = simulate.detect(**given, output="indices", labels="nr")
    np.testing.assert_array_equal(indices[:, 0], np.arange(len(points)))
    np.testing.assert_array_equal(
        simulate.detect(**given, output="llr") < 0, simulate.detect(**given, output="bits")
    )
    parts = (nr_levels(bits, modulation) - (modulation.levels - 1) / 2) * modulation.spacing
    np.testing.assert_allclose(parts @ np.array([1, 1j])[: modulation.width], points)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"noise_variance": None}, "noise_variance above 0"),
        ({"decoder": "sic"}, "sic gives no LLRs"),
        ({"decoder": "mmse:reduction=lll"}, "in a reduced basis gives no LLRs"),
        ({"decoder": "kbest:k=1"}, "at least two paths"),
        ({"labels": "5g"}, "nr"),
    ],
)
def test_refusals(options, cause):
    y, H = vectors("qpsk", 2, 2, 0.1)
    with pytest.raises(simulate.InputError, match=cause):
        simulate.detect(y, H, **{"noise_variance": 0.1, "output": "llr"} | options)


def test_a_search_past_its_budget_says_what_to_do():
    with pytest.raises(simulate.NodeBudgetError, match="give it a clip"):
        simulate.detect(*vectors("qpsk", 5, 5, 1), noise_variance=1, output="llr", max_nodes=10)
