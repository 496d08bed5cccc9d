"""Ladders on scores whose levels have exact masses."""

from itertools import islice

import numpy as np
import pytest
from helpers import SEED, assert_near
from scipy import stats

from dmtkit.fading import standard_channels
from simulate.levels._moves import Mover
from simulate.levels.ladder import Terrain, descend, survey
from simulate.levels.margins import fade_margins


def powers(white):
    return np.square(np.abs(white))


def levels_of(terrain, count, rng):
    return [level for level, _ in islice(survey(terrain, 600, rng), 1, count + 1)]


def test_a_swap_exchanges_two_whole_blocks_and_leaves_the_rest():
    rng = np.random.default_rng(SEED)
    white = np.tile(np.arange(14.0), (3000, 1))
    moved, mover = np.empty_like(white), Mover(np.ones(1), np.ones(7), rng)
    mover.swap(white, 3, 2, moved)
    orders, counts = np.unique(moved[:, :12:4] / 4, axis=0, return_counts=True)
    assert orders.tolist() == [[0, 2, 1], [1, 0, 2], [2, 1, 0]]
    assert_near(counts, (3000 * 2 / 9) ** 0.5, 1000)
    assert (moved[:, :12].reshape(-1, 4) % 4 == range(4)).all()
    assert (moved[:, 12:] == white[:, 12:]).all()
    with pytest.raises(ValueError, match="do not fit"):
        mover.swap(white, 4, 2, moved)


def test_a_score_may_be_a_column_of_an_array():
    """A lattice link's is. It is the power of two entries, which is Gamma(2)."""
    rng = np.random.default_rng(SEED)
    terrain = Terrain(lambda z: powers(z).cumsum(axis=1)[:, 1], np.ones(2), None, (2, 1))
    levels = levels_of(terrain, 6, rng)
    *_, last = descend(terrain, levels, 100, 100, rng)
    assert_near(last.mass.mean(), last.mass.std() / 10, stats.gamma.cdf(levels[-1].top, 2))


def test_swaps_give_each_run_every_weak_block_as_often_as_it_is_weak():
    """The least of x / 3 and y is exponential with the rate 4, and is x / 3 three times in four."""
    rng, shares = np.random.default_rng(SEED), {}
    for blocks in (1, 2):
        terrain = Terrain(lambda z: (powers(z) / [3, 1]).min(axis=1), np.ones(2), None, (blocks, 1))
        levels = levels_of(terrain, 14, rng)
        *_, last = descend(terrain, levels, 200, 100, rng)
        exact = -np.expm1(-4 * levels[-1].top)
        assert_near(last.mass.mean(), last.mass.std() / 200**0.5, exact, differs_from=2)
        shares[blocks] = (powers(last.white).argmin(axis=2) == 0).mean(axis=1)
    assert_near(shares[2].mean(), shares[2].std() / 200**0.5, 0.75)
    assert shares[2].std() < shares[1].std() / 2


def test_a_fade_margin_has_the_strata_of_its_quicker_test():
    def excess(white, fade_db):
        return np.log2(1 + 1000 * powers(white).sum(axis=1) / 10 ** (fade_db / 10)) - 1

    def margins(white):
        return fade_margins(lambda fade: excess(white, fade), (-30, 60), 12, -1)

    rng = np.random.default_rng(SEED)
    terrain = Terrain(margins, np.ones(2), lambda x, z: np.where(excess(z, x) < 0, -np.inf, np.inf))
    levels = levels_of(terrain, 9, rng)
    white = standard_channels(rng, (2000, 2)) * 10 ** rng.uniform(-2, 0, (2000, 1))
    exact = 10 * np.log10(1000 * powers(white).sum(axis=1))
    np.testing.assert_allclose(margins(white), np.where(exact < -30, -31, exact), atol=1e-3)
    strata = (exact[:, None] < [level.top for level in levels]).sum(axis=1)
    assert set(strata) == set(range(10))
    np.testing.assert_array_equal(terrain.strata(levels, white), strata)
    *_, last = descend(terrain, levels, 200, 100, rng)
    mass = stats.gamma(2).cdf(10 ** (levels[-1].top / 10) / 1000)
    assert_near(last.mass.mean(), last.mass.std() / 200**0.5, mass)
