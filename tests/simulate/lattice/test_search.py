import itertools

import numpy as np
import numpy_link
import pytest
from helpers import shared_file
from hypothesis import given
from hypothesis import strategies as st

import simulate

ROWS = [[629, 303, 597, 980], [462, 533, 231, 443], [912, 451, 926, 105], [162, 742, 611, 734]]
seeds = st.integers(0, 2**32)


def brute_force(basis, target, radius):
    """Every lattice point within the radius, from a box that must hold them all."""
    inverse = np.linalg.pinv(basis)
    centre = target @ inverse
    in_span = radius - np.square(centre @ basis - target).sum()
    reach = np.sqrt(in_span) * np.linalg.norm(inverse, axis=0)
    spans = [
        range(int(np.floor(c - r)), int(np.ceil(c + r)) + 1)
        for c, r in zip(centre, reach, strict=True)
    ]
    points = np.array(list(itertools.product(*spans))) @ basis
    distances = np.square(points - target).sum(axis=1)
    return points[np.argsort(distances)][: (distances <= radius).sum()]


@given(seeds, st.integers(1, 4), st.integers(0, 2))
def test_against_brute_force(seed, size, extra):
    rng = np.random.default_rng(seed)
    basis, target = rng.standard_normal((size, size + extra)), 3 * rng.standard_normal(size + extra)
    closest, reduced = simulate.closest_point(basis, target), simulate.lll(basis)
    radius = np.square(closest - target).sum() + 3 * reduced[0] @ reduced[0]
    expected = brute_force(reduced, target, radius)
    np.testing.assert_allclose(closest, expected[0], atol=1e-8)
    np.testing.assert_allclose(simulate.points_within(basis, target, radius), expected, atol=1e-8)


@pytest.mark.parametrize("size", [2, 8, 17, 18, 24, 30])
@pytest.mark.parametrize("skew", [1, 30])
def test_against_fpylll(size, skew):
    fpylll = pytest.importorskip("fpylll")
    rng = np.random.default_rng(size)
    for _ in range(4):
        basis = rng.integers(-999, 999, (size, size)) * rng.integers(1, skew + 1, size)
        matrix = fpylll.LLL.reduction(fpylll.IntegerMatrix.from_matrix(basis.tolist()))
        targets = rng.integers(-(10**5), 10**5, (4, size))
        expected = [fpylll.CVP.closest_vector(matrix, target.tolist()) for target in targets]
        np.testing.assert_array_equal(simulate.closest_point(basis, targets), expected)


@pytest.mark.parametrize(("suffix", "distance"), [("", 8590), ("4", 31880)])
def test_published_examples(suffix, distance):
    basis = simulate.read_lattice(shared_file(f"lattices/example_cvp_in_lattice{suffix}"))
    target, expected = (
        np.array(
            shared_file(f"lattices/example_cvp_{name}{suffix}").read_text().strip("[] \n").split(),
            int,
        )
        for name in ("in_target", "out")
    )
    np.testing.assert_array_equal(simulate.closest_point(basis, target), expected)
    assert np.square(expected - target).sum() == distance


def test_published_list_example():
    basis = simulate.read_lattice(shared_file("lattices/example_list_cvp_in_lattice"))
    assert len(simulate.points_within(basis, np.zeros(24), 32.5)) == 196561


def test_any_array_layout():
    frozen, strided = np.array(ROWS, float), np.repeat(np.array(ROWS, float), 2, axis=1)[:, ::2]
    frozen.flags.writeable = False
    transposed = np.transpose(ROWS).astype(float).copy().T
    for basis in (
        ROWS,
        np.array(ROWS, np.int16),
        frozen,
        strided,
        transposed,
        np.array(ROWS, ">f8"),
    ):
        assert list(simulate.closest_point(basis, (123, 456, 345, 578))) == [462, 533, 231, 443]
    assert simulate.closest_point(ROWS, np.zeros((0, 4))).shape == (0, 4)


@given(seeds, st.integers(1, 40), st.sampled_from([1e-40, 1, 1e40]), st.integers(0, 7))
def test_lll_reduces_and_keeps_the_lattice(seed, size, scale, decades):
    rng = np.random.default_rng(seed)
    basis = rng.standard_normal((size, size)) * scale * 10 ** rng.uniform(0, decades, size)
    reduced, transform = simulate.lll(basis, return_transform=True)
    noise = 1e-13 * np.abs(transform) @ np.abs(basis)
    assert np.all(np.abs(transform @ basis - reduced) <= noise + 1e-13 * np.abs(basis).max())
    R = np.linalg.qr(reduced.T, mode="r")
    assert np.log(np.abs(np.diag(R))).sum() == pytest.approx(np.linalg.slogdet(basis)[1], abs=1e-4)
    assert np.abs(np.triu(R, 1) / np.diag(R)[:, None]).max() <= 0.5 + 1e-6
    assert np.all(np.diag(R)[1:] ** 2 + np.diag(R, 1) ** 2 >= 0.98999 * np.diag(R)[:-1] ** 2)


@given(seeds, st.integers(1, 20))
def test_the_stack_decoder_at_its_extremes(seed, size):
    rng = np.random.default_rng(seed)
    basis, target = rng.standard_normal((size, size)), 3 * rng.standard_normal(size)
    closest = simulate.closest_point(basis, target)
    np.testing.assert_allclose(simulate.stack_decode(basis, target, b=0).points, closest, atol=1e-7)
    Q, R = np.linalg.qr(basis.T)
    path = ()
    for _ in range(size):
        path, _ = next(numpy_link.children(R, Q.T @ target, path, 0))
    found = simulate.stack_decode(basis, target, b=1e6, reduce=False)
    np.testing.assert_allclose(found.points, path @ basis, atol=1e-7)
    assert found.nodes == size


def test_the_limit_and_the_guard():
    # The nearest rival of (0.4, 0) is 0.2 further away, and that of (0.1, 0) is 0.8.
    found = simulate.stack_decode(np.eye(2), [[0.4, 0], [0.1, 0]], b=0, guard=0.5)
    assert list(found.accepted) == [False, True]
    points, nodes, accepted = simulate.stack_decode(np.eye(3), np.zeros(3), limit=2)
    assert (np.isnan(points).all(), nodes, accepted) == (True, 2, False)


def test_orthogonal_blocks_keep_large_lattices_quick():
    rng = np.random.default_rng(0)
    rotation, z = np.linalg.qr(rng.standard_normal((128, 128)))[0], 9 * rng.standard_normal(128)
    found = simulate.closest_point(rotation, z @ rotation, max_nodes=100)
    np.testing.assert_allclose(found, np.rint(z) @ rotation, atol=1e-9)


def test_a_search_ends_at_its_budget():
    basis, targets = np.random.default_rng(0).standard_normal((2, 90, 90))
    with pytest.raises(simulate.NodeBudgetError, match="100,000 nodes"):
        simulate.closest_point(basis, targets, max_nodes=10**5)
    with pytest.raises(ValueError, match="use a smaller one"):
        simulate.points_within(np.eye(12), np.zeros(12), 1e9)


@pytest.mark.parametrize(
    ("basis", "target", "cause"),
    [
        ([[1, 2], [2, 4]], [0, 0], "singular"),
        ([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]], [0, 0, 0], "singular"),
        (np.zeros((3, 3)), [0, 0, 0], "singular"),
        ([[1, np.nan], [0, 1]], [0, 0], "nan in row 1, column 2"),
        (np.eye(2), [np.inf, 0], "finite"),
        (np.eye(2), [1e30, 0], "double precision"),
        (np.eye(2), [0, 0, 0], "3 coordinates"),
        (np.eye(2), 1.0, "neither a vector"),
        (np.ones((3, 2)), [0, 0], "shape"),
        (np.zeros((0, 0)), [], "shape"),
        (np.eye(129), np.zeros(129), "at most 128"),
        ([[1, 2], [3]], [0, 0], "rows of one length"),
        (1j * np.eye(2), [0, 0], "real numbers"),
        ([[2**60 + 1, 0], [0, 1]], [0, 0], "2\\^53"),
    ],
)
def test_bad_input(basis, target, cause):
    for search in (simulate.closest_point, simulate.stack_decode):
        with pytest.raises(ValueError, match=cause):
            search(basis, target)


@given(seeds, st.integers(2, 30))
def test_dependent_rows_are_always_found(seed, size):
    rng = np.random.default_rng(seed)
    basis = rng.standard_normal((size, size - 1)) @ rng.standard_normal((size - 1, size))
    with pytest.raises(ValueError, match="singular"):
        simulate.lll(basis)
