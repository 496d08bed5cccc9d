import io

import numpy as np
import pandas as pd
import pytest
from helpers import SEED, frames
from scipy.io import loadmat

import dmtkit
import simulate

LINK = {"M": 1, "N": 2, "T": 1, "rate": 4}


@pytest.mark.long
def test_a_run_at_the_required_snr_has_the_target_error_rate():
    study = LINK | {"decoders": ["coherent", "timeout"], "precision": 0.03}
    results = simulate.sweep(snr_db="5:5:35", vary={"L": [1, 2]}, seed=SEED, **study)
    needed = simulate.required_snr(results, fer=[1e-2, 1e-3])
    assert needed.required_snr_db.dims == ("L", "decoder", "fer")
    assert (needed.required_snr_db_low < needed.required_snr_db).all()
    assert (needed.required_snr_db_high - needed.required_snr_db_low < 1.5).all()
    assert (needed.gap_db_low > 0).all()
    one = needed.sel(L=2, fer=1e-3).isel(decoder=0)
    outage = dmtkit.outage_probability(1, 2, float(one.reference_snr_db), 4, rounds=2)
    assert outage == pytest.approx(1e-3, rel=1e-4)
    # Twice the interval is about four standard errors.
    half = float(one.required_snr_db_high - one.required_snr_db_low)
    snr_db = float(one.required_snr_db) + np.array([-half, half])
    check = simulate.sweep(
        snr_db=snr_db, seed=SEED + 1, **study | {"decoders": "coherent", "precision": 0.015}
    )
    assert check.fer[0, 0] > 1e-3 > check.fer[0, 1]

    between = simulate.required_snr(results.sel(L=2), fer=1e-3, reference="coherent")
    snrs = between.required_snr_db.values
    np.testing.assert_allclose(between.gap_db, [0, snrs[1] - snrs[0]])
    assert between.gap_db_low[0] == between.gap_db_high[0] == 0 < between.gap_db_low[1]


def test_it_never_extrapolates():
    results = simulate.sweep(snr_db=[5, 10, 15], decoders="coherent", **LINK, **frames(3000))
    needed = simulate.required_snr(results, fer=[0.9, 1e-9])
    assert needed.required_snr_db.isnull().all()
    assert [note.split(",")[0] for note in needed.note.values[0]] == [
        "run lower SNRs",
        "run higher SNRs",
    ]
    assert "under two points" in simulate.required_snr(results.sel(snr_db=10), fer=0.1).note.item()
    for options, cause in (
        ({"fer": 0}, "fer must be"),
        ({"fer": 0.1, "reference": "dfe"}, "no decoder"),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.required_snr(results, **options)


@pytest.fixture(scope="module")
def two_curves():
    return simulate.sweep(snr_db="0:4:24", decoders=["coherent", "dfe"], **LINK, **frames(3000))


@pytest.mark.long
def test_a_flagged_point_is_left_out(two_curves):
    spoilt = two_curves.copy(deep=True)
    spoilt.fer_trusted.loc[{"snr_db": 8}] = 0
    for name in ("fer", "fer_low", "fer_high"):
        spoilt[name].loc[{"snr_db": 8}] *= 0.5
    target = two_curves.fer.sel(snr_db=8)[0].item()
    found, without = (
        simulate.required_snr(results, fer=target).required_snr_db
        for results in (spoilt, two_curves.drop_sel(snr_db=8))
    )
    np.testing.assert_allclose(found, without)
    assert found.notnull().all()


def test_a_gap_has_the_uncertainty_of_both_decoders(two_curves):
    needed = simulate.required_snr(two_curves, fer=0.1, reference="coherent").squeeze()
    under = (needed.required_snr_db - needed.required_snr_db_low).values
    over = (needed.required_snr_db_high - needed.required_snr_db).values
    gap = needed.isel(decoder=1)
    assert min(*under, *over) > 0.05
    assert gap.gap_db - gap.gap_db_low == pytest.approx(np.hypot(under[1], over[0]))
    assert gap.gap_db_high - gap.gap_db == pytest.approx(np.hypot(over[1], under[0]))


@pytest.fixture(scope="module")
def harq():
    link = {"code": "vblast", "M": 1, "N": 1, "L": 2, "channel": "short-term", "decoders": "ml"}
    return simulate.sweep(snr_db="0:4:24", sampler="plain", seed=SEED, **link, **frames(20_000))


def test_the_snr_for_one_round_is_that_of_a_link_with_no_other(harq):
    alone = simulate.sweep(code="vblast", M=1, N=1, snr_db="0:4:24", decoders="ml", seed=SEED + 1)
    expected, first = (simulate.required_snr(x, fer=0.1, round=1) for x in (alone, harq))
    assert first.identical(simulate.required_snr(harq.sel(round=1), fer=0.1))
    assert abs(first.required_snr_db - expected.required_snr_db) < 0.6
    assert first.reference_snr_db.item() == pytest.approx(10 * np.log10(3 / -np.log(0.9)))
    assert simulate.required_snr(harq, fer=0.1).required_snr_db < first.required_snr_db - 3
    for options, cause in (
        ({"ber": 0.01}, "give fer"),
        ({"fer": 0.1, "round": 2}, "selected away"),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.required_snr(harq.sel(round=1), **options)


def test_a_goodput_may_call_for_more(harq):
    alone, low, high = (
        simulate.required_snr(harq, fer=0.1, goodput=x).required_snr_db.item()
        for x in (None, 0.1, 1.9)
    )
    assert alone == low < high - 5
    assert np.interp(high, harq.snr_db, harq.goodput[0]) == pytest.approx(1.9, abs=0.02)


def test_its_table_is_exported(harq):
    needed = simulate.required_snr(harq, fer=[0.1, 0.01, 1e-12])
    rows = pd.read_csv(io.StringIO(simulate.export_csv(needed)))
    np.testing.assert_allclose(rows.required_snr_db, needed.required_snr_db[0])
    assert rows.fer.tolist() == [0.1, 0.01, 1e-12]
    simulate.save(needed.isel(fer=0, decoder=0), "needed.nc")
    simulate.export_mat("needed.nc", "needed.mat")
    assert loadmat("needed.mat")["gap_db"] == needed.gap_db[0, 0].item()
    assert simulate.export_pgfplots(needed).splitlines()[1] == "fer ml_required_snr_db"
