"""Resuming, interrupts and crashes: each ends with the counts of an unbroken run."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SMALL, SMALL_FLAGS, assert_same_counts, frames, mostly_long

import simulate
from simulate.sweeps import checkpoints

STUDY = SMALL | {"snr_db": [15, 45], "decoders": ["list", "dfe"], "min_frames": 0}


def test_points_decoders_and_targets_extend_a_file():
    first = simulate.sweep(
        out="r.nc", **STUDY | {"snr_db": 45, "decoders": "dfe", "max_frames": 1234}
    )
    assert first.frames.item() == 1234
    partial = simulate.sweep(
        out="r.nc", **STUDY | {"snr_db": 15, "decoders": "list", "max_frames": 777}
    )
    assert np.isnan(partial.fer.sel(decoder="dfe", snr_db=15))
    assert partial.stop_reason.sel(decoder="dfe", snr_db=15) == "not run"
    assert partial.frames.sel(decoder="dfe", snr_db=45) == 1234
    simulate.sweep(out="r.nc", **STUDY | {"decoders": "list", "errors": 200})
    whole = simulate.sweep(errors=500, **STUDY)
    assert_same_counts(whole, simulate.sweep(out="r.nc", errors=500, **STUDY))
    assert_same_counts(whole, simulate.sweep(out="r.nc", errors=500, **STUDY))


@pytest.mark.parametrize(
    ("change", "cause"),
    mostly_long(
        [
            ({"N": 2}, "N is 1 there and 2 here"),
            ({"channel": "short-term"}, "channel is long-term there"),
            ({"lattice": "cubic"}, "the lattice differs"),
            ({"max_nodes": 500}, "max_nodes is 1000000 there and 500 here"),
            ({"reduction": "none"}, "reduction is lll there and none here"),
            ({"rotate": True}, "the lattice differs"),
            ({"seed": 5}, "seed is 0 there and 5 here"),
            ({"sampler": "importance"}, "sampler at 15 dB is plain there"),
        ]
    ),
)
def test_another_run_is_refused_unless_overwritten(change, cause):
    study = STUDY | frames(100) | {"out": "r.nc"}
    simulate.sweep(**study)
    before = Path("r.nc").read_bytes()
    with pytest.raises(ValueError, match=cause):
        simulate.sweep(**study | change)
    assert Path("r.nc").read_bytes() == before
    assert simulate.sweep(overwrite=True, **study | change).identical(simulate.load("r.nc"))


def test_a_file_that_is_not_ours_is_refused():
    Path("notes.nc").write_text("mine")
    xr.Dataset({"x": 1}).to_netcdf("other.nc")
    for name, cause in (("notes.nc", "not a netCDF file"), ("other.nc", "does not hold")):
        with pytest.raises(ValueError, match=f"{cause}.*--overwrite"):
            simulate.sweep(out=name, **STUDY)
    assert Path("notes.nc").read_text() == "mine"


@pytest.mark.long
def test_a_notebook_may_hold_the_file_open():
    simulate.sweep(out="r.nc", **STUDY | frames(1000))
    with xr.open_dataset("r.nc") as held:
        simulate.sweep(out="r.nc", **STUDY | frames(2000))
        assert (held.frames == 1000).all()
        assert (simulate.load("r.nc").frames == 2000).all()


@pytest.mark.long
def test_a_full_disk_leaves_the_last_checkpoint(monkeypatch):
    simulate.sweep(out="r.nc", **STUDY | frames(1000))

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space left"):
        simulate.sweep(out="r.nc", **STUDY | frames(2000))
    assert (simulate.load("r.nc").frames == 1000).all()
    assert not list(Path().glob(".*.partial"))


def test_an_interrupt_in_python_keeps_the_results(monkeypatch):
    def press(self):
        if (self.snapshot("running").frames > 0).sum() == 2:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoints, "write_if_due", press)
    with pytest.raises(simulate.Interrupted) as caught:
        simulate.sweep(**STUDY | frames(5000))
    assert caught.value.dataset.stop_reason.values.tolist() == [["interrupted", "not run"]] * 2


def test_an_interrupt_waits_for_the_checkpoint_under_way(monkeypatch):
    write, finished = checkpoints.write_netcdf, []

    def pressed_in_the_first(dataset, path):
        if not finished:
            signal.raise_signal(signal.SIGTERM)
        write(dataset, path)
        finished.append(dataset.status)

    monkeypatch.setattr(checkpoints, "write_netcdf", pressed_in_the_first)
    with pytest.raises(simulate.Interrupted):
        simulate.sweep(out="r.nc", **STUDY | frames(5000))
    assert finished == ["running", "interrupted"]


def started(flags, ready):
    """A run in its own process, once its checkpoint satisfies `ready`."""
    process = subprocess.Popen(
        [sys.executable, "-m", "simulate.run", "--workers", "1", *flags],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    for _ in range(600):
        if Path("results.nc").exists() and ready(simulate.load("results.nc")):
            return process
        time.sleep(0.2)
    process.kill()
    raise AssertionError(process.communicate()[1])


@pytest.mark.long
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "kill"])
def test_a_stopped_run_resumes(ending):
    flags = [*SMALL_FLAGS, "--snr", "45", "--decoder", "list", "--min-frames", "1e12"]
    process = started(flags, lambda results: results.frames.item() > 0)
    study = SMALL | {"snr_db": 45, "decoders": "list"}
    try:
        with pytest.raises(ValueError, match="another run is writing"):
            simulate.sweep(out="results.nc", overwrite=True, **study)
    finally:
        process.send_signal(ending)
        process.communicate(timeout=60)
    left = simulate.load("results.nc")
    assert left.status == ("running" if ending == signal.SIGKILL else "interrupted")
    study |= frames(left.frames.item() + 2500)
    assert_same_counts(simulate.sweep(**study), simulate.sweep(out="results.nc", **study))


@pytest.mark.long
def test_sigterm_ends_a_long_search():
    # Every frame takes the whole budget, so the first batch would run for minutes.
    flags = ["--snr", "20", "--decoder", "list:gamma=50,exhaustive=true", "--max-nodes", "2e7"]
    process = started(flags, lambda results: results.sampler.item())
    process.terminate()
    assert "interrupted" in process.communicate(timeout=20)[1]
    assert (process.returncode, simulate.load("results.nc").status) == (130, "interrupted")


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.long
def test_batches_cut_at_different_frames_count_each_frame_once(workers):
    for spec, count in (("list", 300), ("dfe", 1700), ("sphere", 1250)):
        simulate.sweep(out="r.nc", **STUDY | {"decoders": spec} | frames(count))
    study = STUDY | {"decoders": ["list", "dfe", "sphere"], "workers": workers}
    for count in (1400, 2100):
        resumed = simulate.sweep(out="r.nc", **study | frames(count))
    assert_same_counts(simulate.sweep(**study | frames(2100)), resumed)


def test_stop_below_skips_each_decoders_higher_snrs():
    study = STUDY | {"snr_db": "10:10:50", "decoders": ["coherent", "dfe"], "min_frames": 10_000}
    whole, short = simulate.sweep(**study), simulate.sweep(out="r.nc", stop_below=3e-3, **study)
    was_below = (whole.fer < 3e-3).shift(snr_db=1, fill_value=False).cumsum("snr_db") > 0
    assert len(set(was_below.sum("snr_db").values)) == 2
    assert ((short.stop_reason == "not run") == was_below).all()
    assert short.fer.equals(whole.fer.where(~was_below))
    assert short.status == "complete"
    assert_same_counts(whole, simulate.sweep(out="r.nc", **study))
    # No error in a few frames does not show that the rate is low.
    blind = simulate.sweep(stop_below=1e-6, **study | frames(50) | {"sampler": "plain"})
    assert (blind.frames == 50).all()
    assert (blind.fer == 0).any()
