"""Links on which the score stalls, so that its own ladder loses a way to fail."""

import numpy as np
import pytest
from helpers import SEED, frames, mostly_long

import simulate
from simulate.engine.inputs import Aim
from simulate.engine.levels import Ladder
from simulate.engine.plateaus import cut_where_lost
from simulate.levels.ladder import Level, Terrain

LINK = {"code": "vblast", "decoders": "mmse", "seed": SEED, "outage_curves": "off"}
TWO_BLOCKS = {"blocks": 2, "modulation": "16qam"}


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"fec": "nr:k=256,n=1024", "snr_db": 30},
            {"fec": "nr:k=600,n=1632", "L": 2, "snr_db": 38},
            {"fec": "nr:k=256,n=864", "code": "alamouti", "N": 1, "snr_db": 44} | TWO_BLOCKS,
        ]
    ),
)
def test_levels_reach_the_channels_that_are_weak_as_a_whole(link):
    """These links err only there, and the mixture aims at just those."""
    ours, theirs = (
        simulate.sweep(**LINK | link, sampler=sampler, **frames(40_000))
        for sampler in ("levels", "importance")
    )
    assert ours.fer_standard_error < 0.25 * theirs.fer
    error = np.hypot(ours.fer_standard_error, theirs.fer_standard_error)
    assert abs(ours.fer - theirs.fer) < 4 * error


@pytest.mark.parametrize(("mass", "kept"), [(1e-19, 20), (2e-12, 8)])
def test_a_ladder_ends_well_before_the_draws_that_it_has_lost(mass, kept):
    """The sample lies under its last level, to which it gives a mass of 1e-20."""
    levels = tuple(Level(-k, 10.0**-k, np.zeros(1), 1) for k in range(1, 21))
    ladder = Ladder(Aim("", 1), levels, np.full(21, 1 / 21), 100)
    terrain = Terrain(lambda white: white[:, 0].real, np.ones(1))
    cut = cut_where_lost(ladder, terrain, np.full((1, 15, 1), -30.0), np.array([mass]))
    assert len(cut.levels) == kept
    assert cut.shares.sum() == pytest.approx(1)
    assert len(cut.shares) == kept + 1
