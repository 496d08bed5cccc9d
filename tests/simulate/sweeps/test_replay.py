import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import ROOT, SEED, assert_near, assert_same_counts, frames, mostly_long
from scipy.linalg import block_diag

import simulate

STUDY = {"M": 2, "N": 3, "L": 3, "T": 1, "rate": 9, "channel": "short-term", "seed": SEED}
STORED = ROOT / "tests/simulate/results"


@pytest.mark.parametrize("sampler", mostly_long(["plain", "importance"], quick=(1,)))
def test_the_failed_frames_are_the_counted_ones(sampler):
    results = simulate.sweep(
        snr_db=[8, 12], decoders=["timeout", "dfe"], sampler=sampler, **STUDY, **frames(1500)
    )
    point = {"decoder": "timeout", "snr_db": 12}
    failed, counted = simulate.failed_frames(results, **point), results.isel(decoder=0, snr_db=1)
    assert failed.sizes["frame"] == counted.errors > 10
    assert failed.weight.sum() == pytest.approx(float(counted.sum_error[1]))
    assert failed.undetected.sum() == counted.sum_undetected[0]
    assert simulate.failed_frames(results, most=3, **point).equals(failed.isel(frame=slice(3)))
    last = int(failed.frame[-1])
    for number in range(last - 2, last + 1):
        frame = simulate.replay(results, frame=number, **point)
        assert frame.error == (number in failed.frame)
    assert frame.decision.sel(round=frame.rounds) == "ACK (wrong)"
    assert (frame.nodes.sel(round=frame.rounds) >= 12) and frame.weight == failed.weight[-1]
    H = frame.H.values
    each = np.log2(np.linalg.det(np.eye(3) + 10**1.2 / 2 * H @ H.conj().transpose(0, 2, 1)).real)
    np.testing.assert_allclose(frame.information, each.cumsum())


@pytest.mark.parametrize("blocks", mostly_long([1, 2], quick=(1,)))
def test_a_replayed_frame_is_what_the_receiver_saw(blocks):
    """With L = 1 the closest point to the filtered signal, found here from y, decides the frame."""
    results = simulate.sweep(
        L=1, T=2, blocks=blocks, rate=6, snr_db=11, decoders="sphere", seed=SEED, **frames(40)
    )

    def real(matrix):
        return np.concatenate([matrix.real, matrix.imag]).T.ravel()

    errors = 0
    for number in range(40):
        frame = simulate.replay(results, frame=number).isel(round=0)
        uses = np.broadcast_to(np.sqrt(10**1.1 / 2) * frame.H.values, (2, 2, 2))
        assert np.array_equal(*uses) == (blocks == 1)
        H = block_diag(*(np.block([[H.real, -H.imag], [H.imag, H.real]]) for H in uses))
        B = np.linalg.cholesky(np.eye(8) + H.T @ H).T
        noise = np.linalg.solve(B.T, H.T @ real(frame.y.values)) - B @ real(frame.x.values)
        found = np.linalg.solve(B, simulate.closest_point(results.generator.values @ B.T, noise))
        same = np.allclose(found, simulate.closest_point(results.shaping_generator.values, found))
        assert frame.error != same
        errors += not same
    assert 0 < errors < 40


def test_what_cannot_be_told_is_asked_for():
    study = STUDY | {"snr_db": [8, 12], "decoders": "timeout:b=0.4:0.2:0.6"} | frames(100)
    results = simulate.sweep(**study)
    merged = simulate.merge_results([results, simulate.sweep(**study | {"seed": SEED + 1})])
    point = {"decoder": "timeout:b=0.4", "snr_db": 8, "frame": 5}
    assert simulate.replay(merged, seed=SEED, **point).identical(simulate.replay(results, **point))
    for source, change, cause in (
        (merged, {}, "name the seed"),
        (results, {"decoder": "timeout"}, "name one decoder"),
        (results, {"snr_db": 9}, "there is no snr_db"),
        (results, {"frame": 100}, "from 0 to 99"),
        (simulate.sweep(vary={"N": [2, 3]}, **study), {}, r"results.sel\(N="),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.replay(source, **point | change)


def test_format_1_replays_its_plain_frames_only():
    old = simulate.load(STORED / "version-1.nc").isel(decoder=0)
    low, high = old.snr_db.values
    assert simulate.failed_frames(old, snr_db=low).sizes["frame"] == old.errors[0]
    with pytest.raises(simulate.InputError, match="another sampler"):
        simulate.replay(old, snr_db=high, frame=0)


def test_the_same_seed_still_gives_the_stored_counts():
    stored = xr.load_dataset(STORED / "version-2.nc")
    fresh = simulate.sweep(**json.loads(stored.attrs["study"]))
    assert list(stored.sampler) == ["plain", "importance"]
    assert_same_counts(stored.isel(snr_db=[0]), fresh)
    errors = (stored.fer_standard_error, fresh.fer_standard_error)
    assert_near(fresh.fer.values, errors[1], stored.fer.values, errors[0].values, differs_from=2)


def test_weighted_frames_of_the_older_sampler_replay_also_when_extended_and_merged():
    """`failed_frames` refuses frames whose errors do not add up to the stored count."""
    Path("old.nc").write_bytes((STORED / "version-2.nc").read_bytes())
    stored = simulate.load("old.nc")
    study, high = json.loads(stored.attrs["study"]), stored.snr_db.values[1]
    point = {"decoder": stored.decoder.values[0], "snr_db": high}
    failed = simulate.failed_frames(stored, **point)
    summed = stored.sum_error.sel(moment="sum", **point)
    assert failed.weight.sum() == pytest.approx(summed.item(), rel=1e-9)
    longer = simulate.sweep(out="old.nc", **study | frames(2500) | {"snr_db": [high, high + 1]})
    assert longer.older_sampler.sel(snr_db=[high, high + 1])[0, :, 0].values.tolist() == [1, 0]
    assert simulate.failed_frames(longer, **point).sizes["frame"] > failed.sizes["frame"]
    fresh = simulate.sweep(**study | {"seed": 77})
    merged = simulate.merge_results([stored, fresh])
    assert simulate.failed_frames(merged, seed=int(study["seed"]), **point).identical(failed)
    assert simulate.failed_frames(merged, seed=77, **point).identical(
        simulate.failed_frames(fresh, **point)
    )
