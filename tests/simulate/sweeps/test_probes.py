"""Probes run only until the undetected rate has its precision, and no result depends on when."""

import shutil

import pytest
from helpers import ROOT, SEED, SMALL, assert_near, assert_rate, assert_same_counts, frames

import simulate
from simulate.engine.batch import ProbeBatch
from simulate.lattice.trust import LatticeReader
from simulate.sweeps import driver

STUDY = {"M": 1, "N": 1, "T": 2, "rate": 4, "snr_db": 30, "sampler": "importance", "seed": SEED}
GUARD = "guarded:guard=3"


def assert_same_probes(a, b):
    assert_same_counts(a, b)
    b = b.sel(decoder=a.decoder)
    assert a.probes.equals(b.probes)
    assert a.undetected.values == pytest.approx(b.undetected.values, rel=1e-12)


@pytest.mark.long
def test_probes_stop_at_the_precision_unless_min_frames_asks_for_more():
    usual = simulate.sweep(decoders=GUARD, precision=0.2, **STUDY).squeeze()
    assert 2000 <= usual.probes < usual.frames
    assert usual.undetected_standard_error <= 0.2 * usual.undetected
    assert usual.trusted
    assert simulate.sweep(decoders=GUARD, precision=0.2, **frames(7000), **STUDY).probes == 7000


@pytest.mark.long
def test_a_run_extended_to_a_finer_precision_is_the_unbroken_one():
    coarse = simulate.sweep(decoders=GUARD, precision=0.3, out="r.nc", **STUDY)
    finer = simulate.sweep(decoders=GUARD, precision=0.05, out="r.nc", workers=1, **STUDY)
    assert finer.probes > coarse.probes
    assert_same_probes(finer, simulate.sweep(decoders=GUARD, precision=0.05, workers=3, **STUDY))


def test_decoders_with_one_aim_share_their_probes_and_change_nothing(monkeypatch):
    specs, shared = [GUARD, "guarded:b=0.3,guard=3", "guarded:guard=3,limit=12", "list"], set()

    def watched(batch, token, run=driver.run_batch):
        if isinstance(batch, ProbeBatch):
            shared.add(len(batch.starts))
        return run(batch, token)

    monkeypatch.setattr(driver, "run_batch", watched)
    together = simulate.sweep(decoders=specs, **STUDY | frames(1500))
    assert shared == {1, 3}
    for spec in specs:
        assert_same_probes(simulate.sweep(decoders=spec, **STUDY | frames(1500)), together)


def test_a_time_out_gets_probes_only_where_frames_would_miss_its_errors(monkeypatch):
    study = {"decoders": "timeout", "seed": SEED}
    results = simulate.sweep(snr_db=[20, 34], **study, **frames(4000)).squeeze()
    assert results.probes.values.tolist() == [0, 4000]
    with monkeypatch.context() as patch:
        patch.setattr(LatticeReader, "needs_probes", lambda *_: True)
        simulate.sweep(snr_db=20, out="r.nc", **study, **frames(1000))
    probed = simulate.sweep(snr_db=20, out="r.nc", **study, **frames(4000)).squeeze()
    assert probed.probes == 4000  # a file's probes go on
    counted = results.isel(snr_db=0)
    error = probed.undetected_standard_error.item()
    assert_rate(counted, "undetected", probed.undetected.item(), error, differs_from=2)


def test_a_point_with_no_probes_gets_them_without_new_frames():
    study = SMALL | {"snr_db": 30, "decoders": "guarded:guard=6", "out": "r.nc"} | frames(3000)
    plain = simulate.sweep(sampler="plain", **study)
    probed = simulate.sweep(sampler="auto", **study)
    assert (plain.probes.item(), probed.probes.item(), probed.frames.item()) == (0, 3000, 3000)


@pytest.mark.long
def test_probes_of_format_3_pool_with_new_ones_without_bias():
    shutil.copy(ROOT / "tests/simulate/results/version-3-probes.nc", "old.nc")
    old = simulate.load("old.nc")
    study = STUDY | {"decoders": GUARD, "seed": 0}
    pooled = simulate.sweep(out="old.nc", **study | frames(20_000))
    assert (old.probes.item(), pooled.probes.item()) == (10_000, 20_000)
    assert "sum_near_miss" in old
    assert "sum_near_miss" not in pooled
    new = simulate.sweep(**study | {"seed": SEED + 1} | frames(20_000))
    for known in (old, pooled):
        assert_near(
            new.undetected.item(),
            new.undetected_standard_error.item(),
            known.undetected.item(),
            known.undetected_standard_error.item(),
            differs_from=2,
        )
    assert simulate.failed_frames(old).sizes["frame"] == old.errors.item()
