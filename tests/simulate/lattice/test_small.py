"""The shortcut for one target in a small basis gives the exact answer, or none."""

import numpy as np
import pytest
from helpers import SEED
from hypothesis import given, settings
from hypothesis import strategies as st

import simulate
from simulate.lattice.searches._small import closest_in_small


def the_long_way(basis, target):
    return simulate.closest_point(basis, target[None])[0]


@pytest.mark.parametrize("size", range(1, 17))
def test_it_answers_for_most_ordinary_bases(size):
    rng, answered = np.random.default_rng(SEED), 0
    for length in rng.integers(size, 17, 100):
        basis = rng.standard_normal((size, length))
        target = rng.uniform(-2, 2, size) @ basis + 0.1 * rng.standard_normal(length)
        point = closest_in_small(basis, target)
        if point is not None:
            answered += 1
            np.testing.assert_allclose(point, the_long_way(basis, target), atol=1e-9)
    assert answered > 70


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.integers(2, 16), st.integers(0, 6), st.integers(0, 24))
def test_a_skewed_basis_or_a_far_target_gets_no_wrong_answer(seed, size, skews, far):
    rng = np.random.default_rng(seed)
    basis = rng.integers(-999, 1000, (size, size)) + 1500 * np.eye(size, dtype=int)
    target = rng.integers(-(2**far), 2**far + 1, size) @ basis + rng.integers(-999, 1000, size)
    expected = the_long_way(basis, target)
    for _ in range(skews):
        i, j = rng.choice(size, 2, replace=False)
        basis[i] += rng.integers(-9, 10) * basis[j]
    found = simulate.closest_point(basis, target)
    assert np.square(found - target).sum() == np.square(expected - target).sum()


@pytest.mark.parametrize("size", [2, 8, 13])
@pytest.mark.parametrize(("shift", "answers"), [(1e-3, True), (1e-9, False), (0, False)])
def test_it_leaves_a_near_tie_to_the_long_way(size, shift, answers):
    basis = np.random.default_rng(size).standard_normal((size, size)) + 3 * np.eye(size)
    step = simulate.shortest_vector(basis)
    for side in (-1, 1):
        target = (0.5 + side * shift) * step
        assert (closest_in_small(basis, target) is not None) == answers
        if shift:
            found = simulate.closest_point(basis, target)
            np.testing.assert_allclose(found, step * (side > 0), atol=1e-9)


@pytest.mark.parametrize("size", [3, 8, 16])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e200])
def test_bad_numbers_are_named_wherever_they_stand(size, value):
    for row in range(size + 1):
        rows = np.vstack([np.eye(size), np.full(size, 0.3)])
        rows[row, -1] = value
        with pytest.raises(simulate.InputError, match="basis" if row < size else "target"):
            simulate.closest_point(rows[:-1], rows[-1])


@pytest.mark.parametrize("size", [2, 8, 9, 16])
def test_dependent_rows_are_refused(size):
    basis = np.random.default_rng(SEED).standard_normal((size, size))
    for last in (0 * basis[0], basis[:-1].sum(axis=0), 0.3 * basis[0]):
        with pytest.raises(simulate.InputError, match="singular"):
            simulate.closest_point(np.vstack([basis[:-1], last]), np.ones(size))


def test_any_layout_and_byte_order():
    rng = np.random.default_rng(SEED)
    basis, target = rng.integers(-9, 10, (6, 6)) + 30.0 * np.eye(6), rng.integers(-99, 99, 6) / 4
    expected = the_long_way(basis, target)
    for change in (
        np.asfortranarray,
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float32),
        lambda x: np.flip(np.flip(x).copy()),
        lambda x: np.frombuffer(b"." + x.tobytes(), offset=1).reshape(x.shape),
    ):
        found = simulate.closest_point(change(basis), change(target))
        assert np.square(found - target).sum() == np.square(expected - target).sum()
