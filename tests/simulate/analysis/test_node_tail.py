"""The Pareto fit to the nodes of a message."""

import numpy as np
import pytest
from helpers import SEED, frames

import simulate
from simulate.analysis.node_tail import pareto_fit
from simulate.engine.tally import NODE_BINS


@pytest.mark.parametrize(("drawn_with", "limit"), [(1.5, 1e6), (1.5, 300), (1.0, 1e6)])
def test_its_interval_holds_a_known_exponent(drawn_with, limit):
    """Frames of a heavier tail are weighted, and those past a time-out are cut off there."""
    rng, fits = np.random.default_rng(SEED), []
    for _ in range(400):
        ratio = 1 + rng.pareto(drawn_with, 5000)
        weight = 1.5 / drawn_with * ratio ** (drawn_with - 1.5)
        bins = np.searchsorted(NODE_BINS, np.minimum(24 * ratio, limit), "right") - 1
        sums = np.stack([np.bincount(bins, weight**k, len(NODE_BINS)) for k in range(3)], axis=1)
        fits.append(pareto_fit(NODE_BINS, sums, 48, limit))

    def coverage(exponent):
        return np.mean([fit.low < exponent < fit.high for fit in fits])

    assert abs(coverage(1.5) - 0.95) < 4.5 * np.sqrt(0.95 * 0.05 / 400)
    assert coverage(2.1) < 0.5


def test_the_plot_shows_each_exponent_that_there_are_frames_for():
    results = simulate.sweep(snr_db=14, decoders=["coherent", "dfe"], seed=SEED, **frames(3000))
    fit = simulate.fit_node_tail(results).squeeze()
    (text,) = simulate.plot_node_tail(results).axes[0].texts
    assert np.isnan(fit.exponent[1])
    for name in ("exponent", "exponent_low", "exponent_high"):
        assert f"{fit[name][0]:.2f}" in text.get_text()
