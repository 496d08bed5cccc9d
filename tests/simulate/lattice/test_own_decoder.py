"""A function of the user's as the decoder of a lattice link, and that link's batches."""

import numpy as np
import pytest
from helpers import SEED, SMALL, assert_near, code_and_point, frames, mostly_long

import simulate
from simulate.link import Link
from simulate.study.decoders import parse_decoder


def babai(y, basis):
    Q, R = np.linalg.qr(basis.swapaxes(1, 2))
    target, z = (y[:, None] @ Q)[:, 0], np.zeros_like(y)
    for k in reversed(range(y.shape[1])):
        z[:, k] = np.rint((target[:, k] - (R[:, k] * z).sum(axis=1)) / R[:, k, k])
    return z


def closest(y, basis):
    points = [simulate.closest_point(*problem) for problem in zip(basis, y, strict=True)]
    return np.linalg.solve(basis.swapaxes(1, 2), np.array(points)[..., None])[..., 0]


def outcomes_of(point, *decoders, count=300):
    some, link = point.frames(0).part(0, count), point.link
    rules = [parse_decoder(x).resolved(link).rules(link, point.snr_db) for x in decoders]
    return point.decode(some, point.loop(some), rules)


@pytest.mark.parametrize(
    ("link", "snr_db"),
    mostly_long(
        [
            (Link(), 16),
            (Link(T=1, L=3, rate=9, channel="short-term", reduction="none"), 16),
            (Link(T=2, rate=6, combining="chase", pilots=4), 16),
            (Link(M=1, N=1, T=1, rate=1), 0),  # where many answers are right by a shaping vector
            (Link(r=1.9), 70),
        ],
        quick=(0, 1, 2, 3),
    ),
    ids=str,
)
def test_numpy_decoders_equal_the_built_in_ones_frame_by_frame(link, snr_db):
    point = code_and_point(link, snr_db)[1]
    outcomes, nodes = outcomes_of(point, "dfe", "sphere", babai, closest)
    np.testing.assert_array_equal(outcomes[:, :2], outcomes[:, 2:])
    np.testing.assert_array_equal(nodes[:, 0], nodes[:, 2])
    assert 0 < outcomes["wrong"][:, 0].sum() < 300


def test_zeros_are_no_good_answer():
    results = simulate.sweep(snr_db=30, decoders=lambda y, basis: 0 * y, **frames(1000))
    assert results.errors == 1000


def test_its_own_acks_and_nodes_are_counted():
    def careful(y, basis, round, snr_db):
        assert snr_db == 16
        return babai(y, basis), np.full(len(y), False), 7 * round

    point = code_and_point(Link(T=1, rate=6), 16)[1]
    waiting, genie = (simulate.own_detector(babai, ack=ack) for ack in ("never", "crc"))
    outcomes, nodes = outcomes_of(point, careful, waiting, genie)
    np.testing.assert_array_equal(outcomes[:, 0], outcomes[:, 1])
    assert set(nodes[:, 0].sum(axis=1)) == {14, 21}
    assert set(outcomes["rounds"][outcomes["wrong"][:, 2] == 1, 2]) == {2}
    assert (outcomes["rounds"][:, 2] == 1).any()


def test_it_is_a_black_box_unless_vouched_for():
    vouched = simulate.own_detector(babai, name="vouched", vouch=True)
    study = {"T": 1, "rate": 4, "snr_db": 25, "seed": SEED} | frames(10_000)
    results = simulate.sweep(decoders=["dfe", babai, vouched], **study).squeeze()
    assert (results.errors == results.errors[0]).all()
    np.testing.assert_allclose(results.fer_high[1] - results.fer_high[2], 37 / 10_000, rtol=0.01)
    error = results.fer_standard_error.values
    assert_near(results.fer[2], error[2], results.fer[0].item(), error[0], differs_from=3)
    assert simulate.compare_results(results).verdict[1] == "not applicable"


def test_it_resumes_alone_and_a_changed_one_is_refused():
    study = SMALL | {"snr_db": [10, 40], "out": "r.nc"}
    simulate.sweep(decoders=babai, **study, **frames(1000))
    resumed = simulate.sweep(decoders=[babai, "dfe"], **study, **frames(2000))
    for name in ("errors", "sum_outage", "throughput"):
        np.testing.assert_allclose(resumed[name][0], resumed[name][1])
    assert simulate.failed_frames("r.nc", decoder=babai, snr_db=10, most=1).sizes["frame"] == 1

    def rounding(y, basis):
        return np.rint((y[:, None] @ np.linalg.inv(basis))[:, 0])

    with pytest.raises(simulate.InputError, match="gives other answers"):
        simulate.sweep(decoders=simulate.own_detector(rounding, name="babai"), **study)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda y, basis: y, "whole numbers"),
        (lambda y, basis: np.rint(y[:, :2]), "the shape"),
        (lambda y, basis: y * np.nan, "NaN"),
        (lambda y, basis: (np.rint(y), y[:, 0]), "True or False"),
        (lambda y, basis: (np.rint(y), True, -1), "node counts"),
        (lambda y, basis: y.missing, "AttributeError"),
    ],
)
def test_a_faulty_one_ends_the_run_by_name(function, cause):
    with pytest.raises(simulate.DetectorError, match=f"decoder own failed.*{cause}"):
        simulate.sweep(snr_db=15, decoders=function, **SMALL)


def test_batches_are_the_frames_of_a_sweep():
    link = {"T": 1, "L": 1, "rate": 6, "snr_db": 30, "lattice": "loeliger:seed=3", "seed": SEED}
    y, basis, z, weight = next(simulate.batches(code="lattice", size=3000, **link))
    results = simulate.sweep(decoders=babai, **link, **frames(3000))
    wrong = (babai(y, basis) != z).any(axis=1)
    assert results.sampler == "importance"
    assert (weight * wrong).mean() == pytest.approx(results.fer.item(), rel=0.02)
    energy = weight * np.square(y - (z[:, None] @ basis)[:, 0]).mean(axis=1)
    assert_near(energy.mean(), energy.std() / 3000**0.5, 0.5, differs_from=2)
