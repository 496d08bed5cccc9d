"""A long code's frames under `levels`: the threshold of their loss, and how they are resampled."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, frames, mostly_long

import simulate
from simulate.engine.leaning import Threshold

LONG = {"code": "vblast", "fec": "nr:k=128,n=256", "decoders": "mmse", "M": 1, "N": 2}
LONG |= {"seed": SEED, "outage_curves": "off", "sampler": "levels"}


def test_the_threshold_is_found_from_the_frames_that_failed():
    rng, true = np.random.default_rng(SEED), Threshold(np.array([1.8, 1, 0.8, 0.4]), 44, 20)
    found = []
    for _ in range(12):
        losses = rng.gamma(6, 10 / 6, (4000, 4))
        fit = Threshold.fitted(losses, rng.random(4000) < true.chance(losses @ true.importance))
        found.append([*fit.importance, fit.centre, fit.steepness])
    for values, value in zip(np.transpose(found), [*true.importance, 44, 20], strict=True):
        assert_near(values.mean(), values.std(ddof=1), value, differs_from=1.6)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"blocks": 2, "snr_db": 7},
            {"M": 2, "blocks": 4, "pilots": 2, "snr_db": 15},
            {"M": 2, "L": 2, "channel": "short-term", "combining": "chase", "snr_db": 6},
        ],
        quick=(0,),
    ),
    ids=str,
)
def test_resampled_frames_agree_with_plain_ones(link):
    ours = simulate.sweep(**LONG | link, precision=0.04)
    plain = simulate.sweep(**LONG | link | {"sampler": "plain"}, errors=400)
    assert ours.errors / ours.frames > 20 * ours.fer
    for name in ("late", "throughput"):
        theirs = (plain[key].values.squeeze() for key in (name, f"{name}_standard_error"))
        assert_rate(ours, name, *theirs)


def test_a_replayed_copy_has_the_channel_of_its_original():
    results = simulate.sweep(**LONG, snr_db=30, **frames(1000))
    for number in simulate.failed_frames(results, most=3).frame.values:
        frame = simulate.replay(results, frame=number)
        power = np.square(np.abs(frame.H.values)).sum()
        assert frame.information.item() == pytest.approx(np.log2(1 + 1000 * power))


@pytest.mark.long
def test_fade_margins_find_the_errors_of_few_weak_rounds():
    """The levels of the information alone end on channels that are weak in every round."""
    link = LONG | {"N": 1, "L": 3, "channel": "short-term", "fec": "nr:k=128,n=192", "snr_db": 50}
    ours = simulate.sweep(**link, precision=0.08, max_frames=100_000)
    theirs = simulate.sweep(**link | {"sampler": "importance"}, precision=0.05)
    assert ours.trusted
    assert_rate(ours, "fer", theirs.fer.item(), theirs.fer_standard_error.item(), differs_from=2)
