from dataclasses import replace

import numpy as np
import pytest
from helpers import ALL_DECODERS, SMALL, assert_same_counts, code_and_point, frames, mostly_long
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

import simulate
from simulate.engine.batch import Batch, run_batch
from simulate.lattice.decoders import Dfe
from simulate.link import Link

STUDY = SMALL | {
    "snr_db": [10, 25, 50],
    "decoders": ALL_DECODERS,
    "min_frames": 1000,
    "max_frames": 30_000,
}


def test_workers_and_other_points_change_nothing():
    one, two = (simulate.sweep(workers=workers, **STUDY) for workers in (1, 2))
    assert one.identical(two)
    assert set(one.stop_reason.values.flat) >= {"errors", "precision"}
    assert_same_counts(simulate.sweep(**STUDY | {"snr_db": [25, 50], "decoders": "list"}), one)
    assert not np.array_equal(simulate.sweep(seed=2**127, **STUDY).errors, one.errors)


def test_plain_tallies_fit_together():
    results = simulate.sweep(**SMALL | {"L": 3}, snr_db=10, decoders=ALL_DECODERS, **frames(2500))
    point = results.isel(snr_db=0)
    np.testing.assert_allclose(point.fer, point.errors / 2500)
    np.testing.assert_allclose(
        point.throughput, 4 / (1 + point.nack.isel(round=[0, 1]).sum("round"))
    )
    reached = point.node_histogram.sum("nodes").values
    np.testing.assert_allclose(reached, np.c_[np.ones(6), point.nack[:, :2]])
    np.testing.assert_allclose(point.message_node_histogram.sum("nodes"), 1)
    for errors, low, high in zip(
        point.errors.values, point.fer_low.values, point.fer_high.values, strict=True
    ):
        assert (low, high) == pytest.approx(stats.binomtest(int(errors), 2500).proportion_ci())
    assert point.undetected.sel(decoder="coherent:b=0.6") == 0 < point.undetected.sel(decoder="dfe")
    np.testing.assert_array_equal(point.nack.sel(decoder="dfe")[:2], point.sampled_outage[0, :2])


def test_stopping_rules():
    options = SMALL | {"decoders": "dfe", "sampler": "plain"}
    assert simulate.sweep(snr_db=0, min_frames=2500, **options).frames.item() == 3000
    counted = simulate.sweep(snr_db=25, errors=300, min_frames=0, **options)
    shorter = simulate.sweep(snr_db=25, **frames(counted.frames.item() - 1000), **options)
    assert shorter.errors.item() < 300 <= counted.errors.item()
    clean = simulate.sweep(snr_db=100, max_frames=1234, **options).squeeze()
    assert (clean.frames, clean.fer, clean.stop_reason) == (1234, 0, "max_frames")
    assert clean.fer_high > 0
    timed = simulate.sweep(snr_db=100, max_frames=1e15, max_time=0.5, **options)
    assert timed.stop_reason.item() == "max_time"


def test_tallies_of_different_tasks_refuse_to_add():
    link = Link(**SMALL)
    batch = Batch(code_and_point(link, 10)[1], 0, {"dfe": Dfe().rules(link, 10)}, {"dfe": 0}, 100)
    tally = run_batch(batch, "")["dfe"]
    assert (tally + tally).count("error") == 2 * tally.count("error") > 0
    with pytest.raises(ValueError, match="cannot add"):
        tally + replace(tally, task=tally.task._replace(snr_db=11))


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"M": 4, "N": 4, "T": 4, "rate": 12},
            {"M": 4, "N": 4, "T": 8, "rate": 8, "lattice": "cubic"},
            {"M": 3, "N": 1, "T": 1, "L": 1, "rate": 2},
            {"T": 1, "lattice": "golden"},
            {
                "T": 1,
                "lattice": np.random.default_rng(0).standard_normal((8, 8)),
                "lattice_columns": True,
            },
        ],
        quick=(2, 3),
    ),
    ids=["m=64", "m=128", "N<M", "golden", "array"],
)
def test_other_links_decode_at_high_snr_and_fail_at_low(link):
    options = {"decoders": "timeout:limit=200", "sampler": "plain", "max_nodes": 2000}
    low, high = simulate.sweep(snr_db=[-10, 45], **frames(50), **options, **link).fer[0]
    assert high < 0.1 < 0.5 < low


def test_a_lattice_may_be_a_name_rows_columns_or_a_file():
    rows = simulate.named_lattice("loeliger:seed=3", 4)
    np.savetxt("rows.txt", rows)
    options = {"snr_db": 12, "decoders": "sphere", **frames(1000), **SMALL}
    named = simulate.sweep(lattice="loeliger:seed=3", **options)
    for given in ({"lattice": rows.tolist()}, {"lattice": rows.T, "lattice_columns": True}):
        assert_same_counts(named, simulate.sweep(**given, **options))
    assert_same_counts(named, simulate.sweep(lattice="rows.txt", **options))


def test_blas_has_one_thread_during_a_sweep_and_its_own_number_after():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def detector(y, H, noise_variance):
        seen.append(threads())
        return y

    seen = []
    with threadpool_limits(2, "blas"):
        simulate.sweep(code="vblast", snr_db=0, decoders=detector, **frames(100))
        assert (seen[-1], threads()) == ({1}, {2})
