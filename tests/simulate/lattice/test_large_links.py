"""The defaults, warnings and progress of links with over 32 dimensions."""

import shutil
import time
import warnings
from pathlib import Path

import pytest
from helpers import (
    ROOT,
    SEED,
    assert_rate,
    assert_refused,
    assert_same_counts,
    command,
    frames,
    mostly_long,
)

import simulate
from simulate.engine.batch import run_batch
from simulate.lattice import simulation
from simulate.study.study import make_study
from simulate.sweeps import driver, pilot, progress

LARGE = {"T": 5, "snr_db": 12, "decoders": "coherent"}


def test_the_defaults_follow_the_size():
    options = [simulate.Link(T=T).options() for T in (4, 5, 6, 7)]
    assert [(own["reduction"], own["transmitter"]) for own in options] == [
        ("lll", "exact"),
        ("bkz", "pruned"),
        ("bkz", "pruned"),
        ("shuffled", "pruned"),
    ]
    assert simulate.Link(code="vblast", M=20, N=20).transmitter == "exact"


@pytest.mark.long
def test_a_file_of_format_2_extends_with_its_own_reduction_and_transmitter():
    shutil.copy(ROOT / "tests/simulate/results/version-2-large.nc", "r.nc")
    stored = simulate.load("r.nc")
    study = {"T": 5, "snr_db": [12, 18], "decoders": "coherent", "out": "r.nc"}
    more = simulate.sweep(**study | frames(400))
    assert (more.frames == 400).all()
    assert list(more.sampler.values) == list(stored.sampler.values) == ["plain", "importance"]
    old = {"reduction": "lll", "transmitter": "exact", "out": None}
    for snr_db, sampler in ((12, "plain"), (18, "importance")):
        point = study | old | {"snr_db": snr_db, "sampler": sampler}
        assert_same_counts(simulate.sweep(**point | frames(200)), stored)
        assert_same_counts(simulate.sweep(**point | frames(400)), more)
    with pytest.raises(simulate.InputError, match="transmitter is exact there and pruned here"):
        simulate.sweep(transmitter="pruned", **study)


@pytest.mark.long
def test_a_long_code_stored_with_bkz_extends_with_it():
    study = {"T": 7, "lattice": "loeliger:block=14", "snr_db": 11, "decoders": "coherent:b=1"}
    simulate.sweep(reduction="bkz", out="r.nc", **study | frames(50))
    more = simulate.sweep(out="r.nc", **study | frames(100))
    assert_same_counts(simulate.sweep(reduction="bkz", **study | frames(100)), more)
    assert simulate.sweep(**study | frames(100)).mean_nodes > more.mean_nodes
    with pytest.raises(simulate.InputError, match="reduction is bkz there and shuffled here"):
        simulate.sweep(reduction="shuffled", out="r.nc", **study)


@pytest.mark.long
def test_small_and_large_links_share_a_file():
    study = LARGE | {"T": None, "out": "r.nc"}
    simulate.sweep(vary={"T": [1, 5]}, **study | frames(200))
    more = simulate.sweep(vary={"T": [1, 5, 6]}, **study | frames(300))
    assert (more.frames == 300).all()
    assert_same_counts(simulate.sweep(**LARGE | frames(300)), more.sel(T=5))
    legend = simulate.plot_results(more, panels=["fer"]).findobj(lambda x: hasattr(x, "get_text"))
    assert not any("bkz" in text.get_text() for text in legend)


def test_a_tuning_goes_on_with_the_reduction_of_its_file():
    options = {"T": 5, "snr_db": 12, "b": 0.6, "family": "timeout", "fer": 1e-9, "out": "t.nc"}
    simulate.tune_decoder(reduction="lll", transmitter="exact", frames=200, **options)
    assert '"reduction": "lll"' in simulate.tune_decoder(frames=400, **options).study


def test_a_default_run_leaves_out_what_is_hopeless_and_says_so():
    with pytest.warns(simulate.SizeWarning, match="list is left out at 40 dimensions.*use guarded"):
        results = simulate.sweep(T=5, snr_db=10, max_frames=20)
    assert [spec.split(":")[0] for spec in results.decoder.values] == [
        *("timeout", "guarded", "coherent", "guarded")
    ]


@pytest.mark.parametrize(
    ("options", "advice"),
    mostly_long(
        [
            ({"T": 5, "decoders": "sphere"}, "sphere is hopeless at 40.*sphere:prune=0.3"),
            ({"T": 7, "decoders": "sphere:prune=0.3"}, "use timeout:limit=inf"),
            ({"T": 5, "decoders": "timeout:limit=30"}, "always times out"),
            ({"T": 7, "decoders": "coherent:b=0.2"}, "so low a bias"),
            (
                {"code": "vblast", "M": 16, "N": 16, "modulation": "16qam", "decoders": "ml"},
                "kbest",
            ),
            ({"T": 6, "lattice": "loeliger:block=48", "decoders": "dfe"}, r"needs 0\.\d+ dB more"),
        ],
        quick=(0, 4),
    ),
)
def test_what_is_out_of_reach_is_named_with_a_remedy(options, advice):
    with pytest.warns(simulate.SizeWarning, match=advice):
        simulate.sweep(snr_db=15, sampler="plain", max_frames=1, max_nodes=1000, **options)


@pytest.mark.parametrize(
    "options", [{"T": 4, "decoders": "list"}, {"decoders": "sphere:prune=0.3"}]
)
def test_what_is_within_reach_is_not(options):
    with warnings.catch_warnings(action="error", category=simulate.SizeWarning):
        assert simulate.sweep(**LARGE | options | frames(2)).frames.item() == 2


@pytest.mark.parametrize("link", [{"M": 4, "N": 4}, {"T": 16}, {"T": 6, "channel": "short-term"}])
def test_a_first_look_starts_where_errors_are_common_and_ends_where_they_are_rare(link):
    study = make_study(link)
    first, last = (study.link.outage(study.snr_db[k], study.link.L) for k in (0, -1))
    assert last < 1e-3 < 0.01 < first
    assert 4 <= len(study.snr_db) <= 12
    for given in ({"decoders": "coherent"}, {"max_frames": 100}):
        assert make_study(link | given).snr_db == make_study({}).snr_db


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--code", "golden", "--reduction", "bkz"], "with a QAM code, use lll"),
        (["--code", "golden", "--reduction", "shuffled"], "with a QAM code, use lll"),
        (["--code", "golden", "--transmitter", "pruned"], "no search to prune"),
        (["--code", "golden", "--decoder", "sphere:prune=0.1"], "use kbest"),
        (["--decoder", "sphere:prune=1"], "prune"),
        (["--transmitter", "quick"], "transmitter"),
    ],
)
def test_refusals(capsys, flags, cause):
    assert_refused(capsys, "simulate.run", flags, cause)
    assert not Path("results.nc").exists()


@pytest.mark.parametrize(
    ("T", "lattice"), mostly_long([(9, "loeliger"), (9, "coupled"), (5, "loeliger")])
)
@pytest.mark.long
def test_overflows_of_a_long_code_point_to_the_coupled_lattice(capsys, T, lattice):
    flags = ["--T", T, "--lattice", lattice, "--max-nodes", 8 * T, "--snr", 10]
    assert command("simulate.run", *flags, "--decoder", "coherent", "--max-frames", 20) == 0
    out = " ".join(capsys.readouterr().out.split())
    assert "reached the node budget" in out
    assert ("--lattice coupled" in out) == ((T, lattice) == (9, "loeliger"))


def waiting_for(capsys, words, work):
    """`work`, held up until a line with these words has been printed."""

    def held(*arguments):
        seen = ""
        for _ in range(3000):
            seen += capsys.readouterr().err
            if words in seen:
                return work(*arguments)
            time.sleep(0.01)
        raise AssertionError(f"only this was printed: {seen}")

    return held


def test_a_long_set_up_is_not_silent(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_START_SECONDS", 0)
    monkeypatch.setattr(
        simulation, "study_basis", waiting_for(capsys, "setting up", simulation.study_basis)
    )
    assert simulate.sweep(progress=True, **LARGE | frames(1)).frames.item() == 1


@pytest.mark.long
def test_the_time_left_is_known_before_a_slow_batch_ends(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_FIRST_SECONDS", 0)
    monkeypatch.setattr(progress, "_LEAST_SHOWN", 0)
    monkeypatch.setattr(pilot, "_WAIT_SECONDS", 0)
    study = LARGE | {"snr_db": "12:0.1:20", "workers": 1, "stop_below": 1} | frames(200)
    with monkeypatch.context() as patch:
        words = "0 frames, plain sampling; about"
        patch.setattr(driver, "run_batch", waiting_for(capsys, words, run_batch))
        piloted = simulate.sweep(progress=True, **study)
    assert_same_counts(simulate.sweep(**LARGE | frames(200)), piloted)


@pytest.mark.long
def test_weighted_frames_agree_with_plain_ones():
    study = {"L": 3, "snr_db": 12, "decoders": "coherent", "seed": SEED}
    plain = simulate.sweep(sampler="plain", **study | frames(6000))
    weighted = simulate.sweep(sampler="importance", **study | frames(2000))
    assert_rate(weighted, "fer", plain.fer.item(), plain.fer_standard_error.item(), differs_from=2)
