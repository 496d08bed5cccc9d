"""The two generators of noise, and the memory that they fill."""

import numpy as np
import pytest
from helpers import SEED
from scipy import stats

from simulate._kernels.gaussians import gaussians, quicker_gaussians
from simulate._kernels.memory import kept_array


def test_the_usual_numbers_are_numpys_and_leave_its_generator_where_numpy_does():
    ours, numpys = np.random.default_rng(SEED), np.random.default_rng(SEED)
    for rng in (ours, numpys):
        rng.integers(9, size=3, dtype=np.uint32)  # half a word is left over
    drawn = gaussians(ours, (1000, 999))
    np.testing.assert_array_equal(drawn, numpys.standard_normal((1000, 999)) * 0.5**0.5)
    assert np.abs(drawn).max() > 3.66 * 0.5**0.5  # which is in the ziggurat's tail
    assert ours.bit_generator.state == numpys.bit_generator.state


def test_the_quicker_numbers_are_gaussian_far_into_the_tails():
    drawn = quicker_gaussians(np.random.default_rng(SEED), (4_000_001,)) * 2**0.5
    edges = np.r_[-np.inf, np.linspace(-4.4, 4.4, 89), np.inf]
    counts = np.histogram(drawn, edges)[0]
    for scale, fits in ((1, True), (1.005, False)):
        expected = len(drawn) * np.diff(stats.norm.cdf(edges, scale=scale))
        assert (stats.chisquare(counts, expected).pvalue > 1e-5) == fits


@pytest.mark.parametrize("power", [1, 2])
def test_they_are_independent_within_and_across_their_streams(power):
    drawn = quicker_gaussians(np.random.default_rng(SEED), (20_000, 64)) ** power
    correlations = np.corrcoef(drawn.T) - np.eye(64)
    assert np.abs(correlations).max() < 6 / 20_000**0.5


def test_memory_comes_back_only_once_its_last_view_is_gone():
    first = kept_array((12_345, 7), float)
    address, view = first.ctypes.data, first[5:, 2]
    del first
    second = kept_array((12_345, 7), float)
    assert second.ctypes.data != address
    del view
    assert kept_array((12_000, 7), float).ctypes.data == address
    assert address % 64 == 0
