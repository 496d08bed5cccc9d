import numpy as np
import pytest
from helpers import SEED, frames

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
