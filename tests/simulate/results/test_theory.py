"""The theory that a result holds beside its measurements."""

from pathlib import Path

import pytest
import xarray as xr
from helpers import SMALL, frames

import simulate

STUDY = SMALL | {"snr_db": [20, 30], "decoders": ["guarded", "coherent", "timeout"]}
NAMES = ["exponent", "slope", "slope_low", "slope_high", "verdict", "tradeoff", "tradeoff_verdict"]


def assert_holds_what_compare_gives(results):
    compared = simulate.compare_results(results)
    for name in NAMES:
        assert results[name].variable.equals(compared[name].variable), name
    assert results.slope_snr_max.variable.equals(compared.snr_max.variable)


@pytest.mark.parametrize(
    "link",
    [
        STUDY,
        STUDY | {"vary": {"L": [1, 3]}, "feedback_error": 0.01},
        {"code": "vblast", "snr_db": [10, 20], "decoders": ["ml", "zf"]},
    ],
)
def test_the_file_holds_it_for_plain_xarray(link):
    simulate.sweep(out="r.nc", **link, **frames(2000))
    stored = xr.load_dataset("r.nc")
    assert stored.slope.notnull().any()
    assert_holds_what_compare_gives(stored)


def test_it_follows_resuming_merging_and_other_feedback():
    first = simulate.sweep(out="r.nc", **STUDY, **frames(1000))
    resumed = simulate.sweep(out="r.nc", **STUDY | {"snr_db": [30, 40]}, **frames(2000))
    merged = simulate.merge_results([resumed, simulate.sweep(seed=1, **STUDY, **frames(1000))])
    worse = simulate.with_feedback(merged, 0.1)
    assert len({x.slope[1].item() for x in (first, resumed, merged, worse)}) == 4
    for results in (resumed, merged, worse):
        assert_holds_what_compare_gives(results)
    assert (first.exponent == 1).all()


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
def test_older_files_gain_it(version):
    path = Path(__file__).with_name(f"version-{version}.nc")
    assert_holds_what_compare_gives(loaded := simulate.load(path))
    xr.load_dataset(path).isel(decoder=1).assign(slope=3.0).to_netcdf("one.nc")
    one = simulate.load("one.nc")
    assert (one.own_slope, one.verdict) == (3, loaded.verdict[1])


def test_a_variable_of_the_users_in_its_place_is_kept():
    mine = simulate.sweep(**STUDY, **frames(1000)).assign(exponent=("decoder", [7, 8, 9]))
    merged = simulate.merge_results([mine])
    assert merged.own_exponent.values.tolist() == [7, 8, 9]
    assert_holds_what_compare_gives(merged)
