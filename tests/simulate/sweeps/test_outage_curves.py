"""Sampled outage takes an effort in proportion to the run, and says what it has reached."""

import threading

import numpy as np
import pytest
import xarray as xr
from helpers import assert_near, assert_same_counts, command, frames

import simulate
from simulate.engine.batch import Batch, halt, run_batch
from simulate.fading import outage
from simulate.fading.fades import Fades
from simulate.study.job import make_job
from simulate.sweeps.settings import make_point, make_setting

DRIFTING = {"code": "vblast", "fec": "nr", "N": 4, "L": 4, "blocks": 4, "channel": "markov:rho=0.9"}
SMALL = {"code": "vblast", "fec": "nr:k=40,n=96", "L": 2, "channel": "markov:rho=0.5", "snr_db": 8}


def test_a_short_run_draws_few_channels_for_its_curves(monkeypatch):
    drawn, draw = [], Fades.draw
    monkeypatch.setattr(Fades, "draw", lambda *x: drawn.append(len(x[1])) or draw(*x))
    results = simulate.sweep(**DRIFTING, snr_db=0.5, decoders="mmse", sampler="plain", **frames(16))
    assert 0 < sum(drawn) < 100_000  # the usual precision takes three million
    assert (results.outage_standard_error[0, 1:] > 0.02 * results.outage[0, 1:]).all()


def test_off_leaves_exact_outage_and_the_counts_and_full_fills_in_the_rest():
    study = SMALL | {"decoders": "mmse"} | frames(300)
    off, auto = simulate.sweep(**study, outage_curves="off", out="r.nc"), simulate.sweep(**study)
    assert off.outage[0].notnull().values.tolist() == [True, False]
    assert off.constellation_outage.isnull().all()
    assert off.errors == auto.errors
    full = simulate.sweep(**study, outage_curves="full", out="r.nc")
    assert_same_counts(full, auto)
    assert full.outage_standard_error[0, 1] <= 0.02 * full.outage[0, 1]
    assert full.constellation_outage.notnull().all()
    merged = simulate.merge_results([simulate.sweep(**study, outage_curves=False, seed=9), full])
    xr.testing.assert_identical(merged.outage, full.outage)


def test_a_small_effort_is_right_within_its_error():
    link = simulate.Link(rate=4, blocks=3, channel="markov:rho=0.9")
    rough, fine = (outage.outage_of(link, 12, 2, outage.Effort(x)) for x in (30_000, np.inf))
    assert rough.error > 2 * fine.error
    assert_near(*rough, *fine, differs_from=2)


@pytest.mark.parametrize("snr_db", [0, 9, 11, 12, 13, 15, 40])
def test_a_glance_chooses_the_sampler_as_the_precise_value_does(snr_db):
    link = simulate.Link(rate=5, fading="rician:k=1")
    precise = outage.outage_of(link, snr_db, 2).value
    assert outage.outage_is_below(link, snr_db, 5e-4) == (precise < 5e-4)


def test_the_command_says_what_was_left_out(capsys):
    flags = (
        "--code vblast --L 2 --channel markov:rho=0.5 --snr 5 --max-frames 10 --outage-curves off"
    )
    assert command("simulate.run", *flags.split()) == 0
    assert "Sampled outage is left out at 1 points" in capsys.readouterr().out


def test_a_halted_batch_does_not_finish_setting_up_its_sampler():
    study = make_job(
        None, DRIFTING | {"blocks": 64, "L": 8, "snr_db": 0, "outage_curves": "off"}
    ).study
    point = make_point(study, 0, make_setting(study, 0, np.eye(4)), np.eye(4))
    rules = study.decoders[0].rules(study.link, 0)
    threading.Timer(0.05, halt, ["soon"]).start()
    assert run_batch(Batch(point, 0, {"ml": rules}, {"ml": 0}, 16), "soon") == {}
