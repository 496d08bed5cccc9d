from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, assert_refused, command, frames, mostly_long

import simulate
from simulate.tuner.dataset import undominated

LINK = {"M": 2, "N": 2, "L": 3, "T": 1, "rate": 8, "snr_db": 18, "seed": SEED}


@pytest.mark.parametrize("sampler", mostly_long(["plain", "importance"]))
def test_one_search_scores_settings_as_their_own_runs_do(sampler):
    frontier = simulate.tune_decoder(
        b=[0.3, 1], frames=1500, max_limit=100, sampler=sampler, **LINK
    )
    specs = [*frontier.decoder.values[::23], frontier.decoder.values[-1]]
    assert {str(frontier.family.sel(decoder=spec).item()) for spec in specs} == {
        "timeout",
        "margin",
        "guarded",
        "list",
    }
    results = simulate.sweep(decoders=specs, sampler=sampler, **frames(1500), **LINK).isel(snr_db=0)
    # From the sums, since a run caps each weighted p(l) at 1, and tuning only their total.
    rounds = 1 + results.sum_extra_rounds.sel(moment="sum") / 1500
    results["throughput"] = 8 / rounds.clip(1, 3)
    own = frontier.sel(decoder=specs)
    for name in ("throughput", "mean_nodes", *["fer", "fer_low"] * (sampler == "plain")):
        np.testing.assert_allclose(own[name], results[name], rtol=1e-9)
    # A run aims its probes at one setting, and tuning at all, so these agree only within error.
    known = (own.undetected_trusted * results.undetected_trusted) == 1
    error = np.hypot(own.undetected_standard_error, results.undetected_standard_error)
    assert known.sum() > len(specs) / 3
    assert (abs(own.undetected - results.undetected) <= 5 * error)[known].all()
    assert (abs(3 * own.undetected - results.undetected) > 5 * error)[known].any()


@pytest.mark.long
def test_the_choice_is_the_best_under_its_targets():
    options = {"b": 0.6, "frames": 6000, "max_limit": 200, "fer": 0.02} | LINK
    fastest = simulate.tune_decoder(**options)
    meets = (fastest.fer_high <= 0.02) & (fastest.trusted == 1) & (fastest.family != "list")
    chosen = fastest.sel(decoder=fastest.chosen)
    assert chosen.throughput == fastest.throughput.where(meets).max()
    assert 0 < abs(fastest.fresh_throughput - chosen.throughput) < 0.5
    assert "fresh frames" in fastest.verdict
    floor = 0.9 * float(chosen.throughput)
    cheapest = simulate.tune_decoder(throughput=floor, **options)
    nodes = cheapest.mean_nodes.where(meets & (cheapest.throughput >= floor))
    assert cheapest.mean_nodes.sel(decoder=cheapest.chosen) == nodes.min() < chosen.mean_nodes


def test_the_frontier_holds_what_nothing_beats():
    kept = undominated(np.array([1, 2, 2, 3, 1]), np.array([3, 2, 3, 1, 3]))
    assert list(kept) == [True, True, False, True, False]


@pytest.mark.long
def test_an_impossible_target_is_reported(capsys):
    flags = [
        "--T",
        1,
        "--fer",
        "1e-9",
        "--frames",
        1000,
        "--b",
        0.6,
        "--out",
        "t.nc",
        "--plot",
        "t.svg",
    ]
    assert command("simulate.tune", *flags) == 0
    assert "No setting meets the target" in capsys.readouterr().out
    assert xr.load_dataset("t.nc").attrs["chosen"] == ""
    assert Path("t.svg").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--snr 10,20", "one SNR"),
        ("--L 1", "no ACK rule"),
        ("--b -1", "bias"),
        ("--fer 0", "fer must"),
    ],
)
def test_bad_flags(capsys, words, cause):
    assert_refused(capsys, "simulate.tune", words.split(), cause)


@pytest.mark.long
def test_few_frames_do_not_hide_a_shallow_guards_errors():
    """Its true rate is about 4e-3. Without probes, few frames meet only round L's 2e-4."""
    options = {"snr_db": 20, "b": 0.4, "family": "guarded", "fer": 1e-3, "frames": 1000}
    with pytest.warns(simulate.FlaggedWarning, match="settings are flagged"):
        frontier = simulate.tune_decoder(seed=SEED, **options)
    shallow = frontier.sel(decoder="guarded:b=0.4,guard=1,limit=60")
    assert shallow.fer_high > 2e-3
    assert frontier.chosen != shallow.decoder
    assert not frontier.chosen or frontier.trusted.sel(decoder=frontier.chosen)


@pytest.mark.long
def test_a_deep_guard_or_margin_does_not_hide_its_undetected_errors():
    """Round L errs at only 1e-11 here, far below either rule's undetected errors."""
    link = {"r": 1, "snr_db": 30, "channel": "short-term", "seed": SEED}
    frontier = simulate.tune_decoder(b=0.6, fer=1e-12, frames=2000, max_limit=1000, **link)
    assert frontier.fer_high.sel(decoder="guarded:b=0.6,guard=14,limit=1000") > 1e-9
    assert frontier.fer_high.sel(decoder="timeout:b=0.6,limit=60,margin=6") > 1e-6
    assert frontier.trusted.sel(decoder="guarded:b=0.6,guard=1,limit=1000")
    assert not frontier.chosen


RESUMED = LINK | {"b": 0.6, "max_limit": 30, "fer": 0.3, "family": ["timeout", "list"]}
RESUMED |= {"M": 1, "N": 1, "L": 2, "rate": 4, "sampler": "importance"}


@pytest.mark.long
def test_a_tuning_resumes_with_more_frames_and_other_targets(monkeypatch):
    for count in (700, 5100, 5500):
        simulate.tune_decoder(out="t.nc", frames=count, **RESUMED)
    resumed = simulate.tune_decoder(out="t.nc", frames=6300, **RESUMED)
    whole = simulate.tune_decoder(frames=6300, **RESUMED)
    xr.testing.assert_allclose(resumed, whole, rtol=1e-9, atol=0)
    assert resumed.attrs["probes"] == whole.attrs["probes"] == 5400
    assert xr.load_dataset("t.nc").chosen == whole.chosen != ""
    monkeypatch.setattr("simulate.tuner.ledger.score_batch", None)
    assert not simulate.tune_decoder(out="t.nc", frames=6300, **RESUMED | {"fer": 1e-6}).chosen


@pytest.mark.long
def test_an_interrupted_tuning_keeps_its_frames(monkeypatch, capsys):
    def press(self):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("simulate.sweeps.checkpoints.Checkpoints.write_if_due", press)
        with pytest.raises(simulate.Interrupted):
            simulate.tune_decoder(out="t.nc", frames=3000, **RESUMED)
    assert xr.load_dataset("t.nc").attrs["frames"] == 1000
    resumed = simulate.tune_decoder(out="t.nc", frames=3000, **RESUMED)
    assert not capsys.readouterr().err
    xr.testing.assert_allclose(resumed, simulate.tune_decoder(frames=3000, **RESUMED), atol=0)
    other = simulate.tune_decoder(out="t.nc", frames=3000, **RESUMED | {"seed": SEED + 2})
    assert "is replaced" in capsys.readouterr().err
    assert not other.fer.equals(resumed.fer)
