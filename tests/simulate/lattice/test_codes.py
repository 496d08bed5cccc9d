import itertools
import random

import numpy as np
import pytest
from helpers import mostly_long

import simulate


@pytest.mark.parametrize(
    ("lattice", "determinant", "norm", "kissing", "second_moment"),
    mostly_long(
        [
            (lambda: simulate.named_lattice("cubic", 1), 1, 1, 2, 0.083333333),
            (lambda: np.linalg.cholesky([[2, 1], [1, 2]]), 3, 2, 6, 0.080187537),
            (
                lambda: [[2, 0, 0, 0], [1, 1, 0, 0], [1, 0, 1, 0], [1, 0, 0, 1]],
                4,
                2,
                24,
                0.076603235,
            ),
            (lambda: simulate.named_lattice("e8"), 1, 2, 240, 0.071682099),
            (lambda: simulate.named_lattice("bw16"), 256, 4, 4320, 0.068297622),
            (lambda: simulate.named_lattice("leech"), 1, 4, 196560, 0.065771),
        ],
        quick=(1, 2, 3),
    ),
    ids=["Z", "A2", "D4", "E8", "BW16", "Leech"],
)
def test_published_constants(lattice, determinant, norm, kissing, second_moment):
    """The constants are Conway and Sloane's, and Agrell and Allen's."""
    basis = lattice()
    assert np.linalg.det(basis) ** 2 == pytest.approx(determinant)
    assert np.square(simulate.shortest_vector(basis)).sum() == pytest.approx(norm)
    assert len(simulate.points_within(basis, np.zeros(len(basis)), norm)) == kissing + 1
    assert simulate.normalised_second_moment(basis) == pytest.approx(second_moment, rel=4.5e-3)


def test_the_golden_codes_minimum_determinant():
    z = np.array([z for z in itertools.product((-1, 0, 1), repeat=8) if any(z)])
    parts = (z @ simulate.named_lattice("golden")).reshape(-1, 2, 2, 2)
    determinants = np.linalg.det(parts[:, :, 0] + 1j * parts[:, :, 1])
    assert np.abs(determinants).min() ** 2 == pytest.approx(1 / 5)


def test_loeliger_lattices_follow_their_options():
    first, again, other = (
        simulate.named_lattice(f"loeliger:k=3,p=7,seed={s}", 8) for s in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.linalg.det(first) == pytest.approx(7**5)
    assert 0.066 < simulate.normalised_second_moment(simulate.named_lattice("loeliger", 24)) < 0.069


@pytest.mark.parametrize("messages", [2, 1009, 2**24, 2**30, 10**9, 3**24 * 5, 2**150 + 1])
def test_nested_pairs_have_their_index_and_invert(messages):
    shaping = simulate.shaping_lattice(simulate.named_lattice("loeliger", 24))
    code = simulate.NestedCode(shaping, messages)
    nesting = np.linalg.solve(code.generator.T, shaping.T)
    np.testing.assert_allclose(nesting, np.rint(nesting), atol=1e-6)
    assert abs(np.linalg.det(nesting)) == pytest.approx(messages, rel=1e-8)
    rng = np.random.default_rng(0)
    for message in (0, messages - 1, *(random.Random(k).randrange(messages) for k in range(8))):
        dither = code.dither(rng)
        signal = code.encode(message, dither)
        assert not simulate.closest_point(shaping, signal).any()
        assert code.decode(signal, dither) == message


def test_every_message_has_its_own_codeword():
    code = simulate.NestedCode(simulate.shaping_lattice(simulate.named_lattice("loeliger", 4)), 48)
    assert [code.message(code.codeword(message)) for message in range(48)] == list(range(48))
    with pytest.raises(ValueError, match="from 0 to 47"):
        code.codeword(48)
