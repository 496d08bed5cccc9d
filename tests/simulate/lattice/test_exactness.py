"""Searches where double precision alone would go wrong, against exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simulate

exact = np.frompyfunc(Fraction, 1, 1)


def test_a_long_vector_does_not_swamp_the_short_ones():
    basis = [[1e9, 1, 0], [0, 2, 0], [0, 1, 2]]
    assert list(simulate.closest_point(basis, [4e8, 0.95, 0.9])) == [0, 1, 2]
    both = simulate.closest_point(basis, [[0, 0.1, 0], [4e8, 0.95, 0.9]])
    assert both.tolist() == [[0, 0, 0], [0, 1, 2]]
    with pytest.raises(simulate.InputError, match="double precision cannot decide"):
        simulate.stack_decode(basis, [4e8, 0.95, 0.9], b=0)


def test_the_edge_of_a_large_ball():
    assert simulate.points_within([[1e6, 0], [0, 1]], [4e5, 0], 16e10).tolist() == [[0, 0]]
    assert len(simulate.points_within([[1e6, 0], [0, 1]], [4e5, 0], 16e10 + 4)) == 5
    assert len(simulate.points_within([[1e6, 0], [0, 1]], [4e5, 0], 16e10 - 1)) == 0
    assert len(simulate.points_within([[1, 0]], [0, 1e8], 1e16 + 4)) == 5


def test_points_on_the_sphere_of_an_irrational_lattice_count():
    assert len(simulate.points_within(simulate.named_lattice("e8"), np.zeros(8), 2)) == 241


def test_a_ball_too_large_to_list_exactly_is_refused(monkeypatch):
    monkeypatch.setattr("simulate.lattice.searches.precise.MAX_NODES", 100)
    with pytest.raises(simulate.InputError, match="double precision cannot decide"):
        simulate.points_within([[1e12, 0], [0, 1]], [4e11, 0], 17e22)


@pytest.mark.long
@settings(max_examples=60)
@given(st.integers(0, 2**32), st.integers(0, 13), st.integers(0, 1))
def test_uneven_lattices_against_fractions(seed, decades, extra):
    """A triangular basis whose last direction is long, or is missing from the lattice."""
    rng = np.random.default_rng(seed)
    basis = np.tril(rng.integers(-1, 2, (3, 3)), -1) + np.diag([2, rng.integers(2, 4), 10**decades])
    basis = basis[: 3 - extra].astype(float)
    target = rng.uniform(-1, 1, 3) * [1, 1, 0.45 * 10**decades]
    spans = [range(-5, 6), range(-4, 5), range(-3, 4)][: len(basis)]
    points = np.array(list(itertools.product(*spans))) @ basis
    distances = np.square(exact(points) - exact(target)).sum(axis=1)
    np.testing.assert_array_equal(simulate.closest_point(basis, target), points[distances.argmin()])
    if decades < 8:
        radius = float(distances.min() + 3)
        expected = points[np.argsort(distances)][: (distances <= radius).sum()]
        found = simulate.points_within(basis, target, radius)
        assert sorted(found.tolist()) == sorted(expected.tolist())


def test_far_targets():
    rng = np.random.default_rng(0)
    basis = rng.integers(-9, 10, (6, 6))
    near, shift = rng.integers(-99, 99, (200, 6)) / 8, rng.integers(10**11, 10**12, 6) @ basis
    far, expected = simulate.closest_point(basis, near + shift), simulate.closest_point(basis, near)
    np.testing.assert_array_equal(
        *(np.square(x - near).sum(axis=1) for x in (far - shift, expected))
    )
