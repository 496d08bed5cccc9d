"""A long code's frames under `levels`: the threshold of their loss, and how they are resampled."""

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_rate, frames, mostly_long

import simulate
from simulate.coded.point import CodedPoint
from simulate.engine.leaning import Threshold, importance_of
from simulate.engine.rehearsal import emphasis_of
from simulate.link import Link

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


def test_the_importance_is_that_of_the_frames_with_emphasis():
    """Two kinds of frame fail by different parts. The first kind has a millionth of the weight."""
    rng, kinds = np.random.default_rng(SEED), np.array([[1, 1, 1, 1], [2.2, 1, 0.5, 0.3]])
    kind, found = np.arange(8000) % 2, []
    for _ in range(12):
        losses = rng.gamma(6, 10 / 6, (8000, 4))
        failed = rng.random(8000) < Threshold(None, 44, 20).chance(np.vecdot(losses, kinds[kind]))
        emphasis = emphasis_of(1e-6 ** (1 - kind), failed)
        assert emphasis[failed].sum() == pytest.approx((failed & (kind == 1)).sum(), rel=0.01)
        found.append([importance_of(losses, failed, x)[0] for x in (emphasis, 1)])
    weighted, alike = np.transpose(found)
    assert_near(weighted.mean(), weighted.std(ddof=1), 2.2, differs_from=alike.mean() / 2.2)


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


def parallel_columns(z):
    return np.ones((len(z), 2, 2)) * np.exp(1j * np.angle(z))[..., None]


# Both streams arrive as their sum, so a frame fails by how often its symbols cancel.
AS_A_SUM = {"M": 2, "fec": "nr:k=128,n=416"}
AS_A_SUM["fading"] = simulate.own_fading(parallel_columns, inputs=1)


def coded_point(snr_db, **link):
    link = Link(**{"code": "vblast", "M": 2, "N": 2, "fec": "nr:k=128,n=384"} | link)
    lattices = {"shaping": None, "generator": None}
    return CodedPoint(link=link, snr_db=snr_db, sampler="plain", seed=SEED, **lattices)


@pytest.mark.parametrize(
    ("link", "count"),
    [
        ({"M": 1}, 2),
        ({"code": "alamouti"}, 2),
        ({"L": 2, "blocks": 2, "modulation": "16qam"}, 4),
        ({"L": 2, "channel": "short-term", "combining": "chase", "pilots": 2}, 4),
        ({"code": "golden"}, 4),
        ({"M": 3, "N": 3, "modulation": "bpsk"}, 4),
    ],
    ids=str,
)
def test_a_frame_has_the_losses_of_the_sides_that_it_is_turned_to(link, count):
    point = coded_point(5.0, **link)
    some, rounds = point.frames(0).take(np.arange(20)), [point.link.L]
    (losses,) = point.losses(some, ["linear"], rounds)
    assert len(losses.sides) == count
    shape = 20, len(losses.parts) // losses.width
    sides = np.random.default_rng(SEED).integers(count, size=shape, dtype=np.int8)
    point.turn(some, sides)
    turned = point.losses(some, ["linear"], rounds)[0].by_part(None)
    np.testing.assert_allclose(turned, losses.by_part(sides), rtol=1e-4, atol=1e-4)
    assert not np.allclose(turned, losses.by_part(None), rtol=0.01)


def test_the_sides_hold_all_the_spread_of_the_loss_where_the_noise_plays_no_part():
    point = coded_point(40.0, **AS_A_SUM)
    (losses,) = point.losses(point.frames(0), ["joint"], [1])
    totals = losses.sides.sum(axis=2)
    assert totals.mean(axis=0).std() < totals[0].std() / 100


def test_symbols_that_lean_agree_with_plain_ones():
    link = LONG | AS_A_SUM | {"snr_db": 40}
    ours = simulate.sweep(**link, precision=0.08)
    plain = simulate.sweep(**link | {"sampler": "plain"}, errors=150)
    assert_rate(ours, "fer", plain.fer.item(), plain.fer_standard_error.item(), differs_from=3)
