"""Locks, links, leftovers, and streams that close."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from helpers import SMALL, SMALL_FLAGS, frames

import simulate
from simulate.results.storage import sole_writer

STUDY = SMALL | {"snr_db": 10, "decoders": "dfe"} | frames(100)
RUN = [sys.executable, "-m", "simulate.run", *SMALL_FLAGS, "--decoder", "dfe", "--snr", "5:5:20"]


def test_merging_takes_the_lock():
    sources = [simulate.sweep(seed=seed, **STUDY) for seed in (1, 2)]
    with sole_writer(Path("both.nc").resolve()), pytest.raises(ValueError, match="another run"):
        simulate.merge_results(sources, "both.nc")
    assert not Path("both.nc").exists()


def test_another_users_lock_is_named(monkeypatch):
    simulate.sweep(out="r.nc", **STUDY)
    assert all(lock.stat().st_mode & 0o666 == 0o666 for lock in Path().glob(".*.lock"))

    def denied(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(FileLock, "acquire", denied)
    with pytest.raises(simulate.InputError, match=r"\.r\.nc\.lock, which belongs to another user"):
        simulate.sweep(out="r.nc", **STUDY)


def test_a_symbolic_link_is_written_through():
    Path("store").mkdir()
    Path("link.nc").symlink_to("store/real.nc")
    simulate.sweep(out="link.nc", **STUDY)
    simulate.sweep(out="link.nc", **STUDY | frames(200))
    assert Path("link.nc").is_symlink()
    assert simulate.load("store/real.nc").frames.item() == 200


@pytest.mark.long
def test_no_temporary_file_stays():
    Path(".r.nc.0123abcd.partial").write_text("of a killed run")
    results = simulate.sweep(out="r.nc", plot="r.svg", **STUDY)
    with pytest.raises(simulate.InputError, match="cannot hold"):
        simulate.save(results.assign(odd=("x", [{}, 1])), "r.nc")
    assert {path.name for path in Path().iterdir()} - {".r.nc.lock"} == {"r.nc", "r.svg"}


@pytest.mark.long
def test_a_file_that_cannot_grow_gives_one_line():
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    ended = subprocess.run(RUN, preexec_fn=small_files, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "File too large" in ended.stderr
    assert not list(Path().glob("*.nc")) + list(Path().glob(".*.partial"))


@pytest.mark.long
@pytest.mark.parametrize("how", ["closed", "a pipe that nobody reads"])
def test_a_run_outlives_its_standard_error(how):
    reading, writing = os.pipe()
    os.close(reading)
    close = (lambda: os.close(2)) if how == "closed" else None
    ended = subprocess.run(RUN, stderr=writing, stdout=subprocess.PIPE, preexec_fn=close, text=True)
    os.close(writing)
    results = simulate.load("results.nc")
    assert (ended.returncode, results.status) == (0, "complete")
    assert (results.frames > 0).all()
    assert "error rate" in ended.stdout
    assert "sampling" not in ended.stdout


def test_threads_may_load_and_save_at_once():
    """In a process of its own, since the netCDF library would take it down."""
    program = """
import sys, simulate
from concurrent.futures import ThreadPoolExecutor
simulate.save(simulate.load(sys.argv[1]), "r.nc")
def work(k):
    simulate.save(simulate.load("r.nc"), f"{k}.nc")
list(ThreadPoolExecutor(4).map(work, range(8)))
"""
    subprocess.run(
        [sys.executable, "-c", program, Path(__file__).with_name("version-5.nc")], check=True
    )
