"""Results that a user has sliced, combined or added to: they resume right, or are refused."""

import json
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from helpers import SMALL, assert_same_counts, frames, mostly_long

import simulate
from dmtkit._support.netcdf import MAX_BYTES
from simulate.link import limits

STUDY = SMALL | {"snr_db": [10, 45], "decoders": ["sphere", "dfe"]} | frames(1000)
MORE = STUDY | frames(2000)


def concat(parts, dim):
    return xr.concat(parts, dim, data_vars="all", coords="different", compat="equals", join="outer")


def run(**change):
    return simulate.sweep(**STUDY | change)


EDITS = {
    "one decoder": lambda r: r.sel(decoder="dfe"),
    "one snr": lambda r: r.sel(snr_db=45),
    "squeezed": lambda r: r.sel(decoder=["dfe"], snr_db=[10]).squeeze(),
    "transposed": lambda r: r.transpose(*reversed(list(r.dims))),
    "reversed": lambda r: r.isel({d: slice(None, None, -1) for d in ("snr_db", "round", "moment")}),
    "masked": lambda r: r.where(r.snr_db > 20),
    "dropped by where": lambda r: r.where(r.snr_db > 20, drop=True),
    "by snr": lambda r: concat([r.sel(snr_db=[10]), r.sel(snr_db=[45])], "snr_db"),
    "by decoder": lambda r: concat([r.sel(decoder="dfe"), r.sel(decoder="sphere")], "decoder"),
    "merged by xarray": lambda r: xr.merge(
        [r.sel(decoder=["dfe"]).drop_vars(["stop_reason", "warning"]), r],
        join="outer",
        compat="no_conflicts",
    ),
}


@pytest.mark.parametrize("edit", mostly_long(EDITS))
@pytest.mark.parametrize("rate", mostly_long([{}, {"rate": None, "r": 0.5}]), ids=["fixed", "r"])
def test_whole_points_resume_and_merge(edit, rate):
    edited = EDITS[edit](run(**rate))
    edited.to_netcdf("r.nc")
    kept = simulate.merge_results(["r.nc"])
    assert kept.frames.sum() == edited.frames.sum()
    assert_same_counts(simulate.sweep(**MORE | rate), simulate.sweep(out="r.nc", **MORE | rate))


def test_runs_with_different_seeds_side_by_side():
    a, b = run(seed=1, decoders="dfe"), run(seed=2, decoders="sphere")
    merged = simulate.merge_results([concat([a, b], "decoder"), run(seed=3)])
    assert (merged.frames == 2000).all()
    np.testing.assert_allclose(
        merged.fer[1:], (a.fer * 0).values + (b.fer + run(seed=3).fer[:1]) / 2
    )
    with pytest.raises(ValueError, match="twice"):
        simulate.merge_results([concat([a, b], "decoder"), run(seed=2)])


@pytest.mark.parametrize(
    ("edit", "cause"),
    mostly_long(
        [
            (lambda r: simulate.merge_results([r, run(seed=1)]).isel(run_seed=[0]), "run_seed"),
            (lambda r: r.sel(round=1), "1 of the 2 values of `round`"),
            (lambda r: r.sel(nodes=slice(100)), "values of `nodes`"),
            (lambda r: r.sel(snr_db=10, drop=True), "`snr_db` was dropped"),
            (lambda r: r.assign(channel=r.fer), "`channel` has the name of an option"),
            (lambda r: r.drop_vars("sum_error"), "`sum_error` is missing"),
            (lambda r: r.isel(coordinate=[0, 1]), "cut along `coordinate`"),
            (lambda r: r.assign_coords(snr_db=r.snr_db + 3), "another label"),
            (lambda r: concat([r, run(seed=1)], "snr_db"), "twice"),
            (lambda r: concat([r, run(seed=1)], "trial"), "differs along `trial`"),
            (lambda r: concat([r, run(snr_db=20, N=2)], "snr_db"), "another link"),
            (lambda r: concat([r, run(snr_db=20, reduction="none")], "snr_db"), "another link"),
            (lambda r: concat([r, run(snr_db=20, lattice="loeliger:seed=1")], "snr_db"), "differs"),
        ],
        quick=(0, 1, 2),
    ),
)
def test_the_rest_is_refused_by_name_and_left_as_it_is(edit, cause):
    simulate.save(edit(run()), "r.nc")
    before = Path("r.nc").read_bytes()
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(out="r.nc", **MORE)
    with pytest.raises(simulate.InputError, match=f"r.nc: .*{cause}"):
        simulate.merge_results([run(seed=9), "r.nc"])
    assert Path("r.nc").read_bytes() == before


def test_a_users_additions_are_kept():
    results = run()
    mine = results.assign(odds=results.fer / (1 - results.fer), bench=("day", [1, 2, 3]))
    mine = mine.assign_coords(nickname=("decoder", ["a", "b"]), lab=0.6).assign_attrs(note="mine")
    simulate.save(mine, "r.nc")
    resumed = simulate.sweep(out="r.nc", **MORE | {"snr_db": 20, "decoders": "list"})
    other = run(seed=1).assign_attrs(note="yours")
    merged = simulate.merge_results(["r.nc", other])
    for later in (resumed, simulate.load("r.nc"), merged):
        np.testing.assert_array_equal(later.odds[:2, [0, 2]], mine.odds)
        assert later.odds.sel(snr_db=20).isnull().all()
        assert list(later.nickname) == ["a", "b", ""]
        assert (list(later.bench), later.lab) == ([1, 2, 3], 0.6)
    assert (resumed.note, merged.note) == ("mine", "mine\nyours")
    with pytest.raises(simulate.InputError, match=r"your own variables \(odds"):
        simulate.merge_results(["r.nc", other.assign(odds=other.fer)])


@pytest.mark.parametrize(
    "value",
    mostly_long([None, True, {"a": 1}, [[1], [2]], 2**70, 1j, [1, [2]]], quick=(0, 1, 2)),
    ids=repr,
)
def test_an_attribute_that_netcdf_cannot_hold(value):
    results = run(out="r.nc")
    with pytest.raises(simulate.InputError, match="attribute 'mine'"):
        simulate.save(results.assign_attrs(mine=value), "r.nc")
    assert simulate.load("r.nc").identical(results)


def test_files_open_to_append():
    run(out="r.nc")
    xr.Dataset({"mine": ("snr_db", [1, 2])}).to_netcdf("r.nc", mode="a")
    with netCDF4.Dataset("r.nc", "a") as file:
        file.note = "appended"
    resumed = simulate.sweep(out="r.nc", **MORE)
    assert (list(resumed.mine), resumed.note) == ([1, 2], "appended")


def test_an_edit_to_a_lattice_with_large_entries_is_noticed():
    basis = np.diag([1, 1, 10**10, 10**10])
    basis[:2, 2:] = [[3141592653, 5897932384], [2718281828, 4590452353]]
    run(lattice=basis, out="r.nc")
    basis[0, 2] += 1
    with pytest.raises(ValueError, match="the lattice differs"):
        run(lattice=basis, out="r.nc")


def with_another_code(results):
    """As a release that broke a tie the other way would have stored it."""
    turned = results.generator.copy(data=results.generator.values[[1, 0, 2, 3]])
    return results.assign(generator=turned).drop_vars("fingerprint")


def test_resuming_uses_the_stored_code_also_at_a_new_snr(monkeypatch):
    stored = with_another_code(run())
    simulate.save(stored, "r.nc")
    monkeypatch.setattr("simulate.lattice.simulation.NestedCode", None)
    simulate.lattice.simulation._generator.cache_clear()
    resumed = simulate.sweep(out="r.nc", **MORE | {"snr_db": [5, 10]})
    np.testing.assert_array_equal(resumed.generator, stored.generator)


def test_merging_refuses_another_code_or_shaping_basis():
    with pytest.raises(ValueError, match="another generator"):
        simulate.merge_results([run(), with_another_code(run(seed=1, snr_db=20))])
    other = run(seed=1)
    with pytest.raises(ValueError, match="shaping lattice"):
        simulate.merge_results([run(), other.assign(shaping_generator=-other.shaping_generator)])


@pytest.mark.parametrize("status", ["running", "interrupted", "complete"])
def test_a_merge_is_complete_only_if_its_sources_are(status):
    sources = [run(), run(seed=1).assign_attrs(status=status)]
    expected = "complete" if status == "complete" else "interrupted"
    assert {simulate.merge_results(order).status for order in (sources, sources[::-1])} == {
        expected
    }


@pytest.mark.long
def test_the_largest_run_fits_the_file_limit():
    options = {"M": 1, "N": 1, "L": 32, "T": 1, "r": 0.5, "snr_db": 20, "decoders": "dfe"}
    point = simulate.sweep(sampler="plain", **options, **frames(1))
    assert json.loads(point.attrs["study"])["L"] == 32
    cell = sum(x.nbytes for x in point.data_vars.values() if "decoder" in x.dims) + 400
    assert limits.MAX_POINTS * (limits.MAX_DECODERS * cell + 8 * 128**2) < MAX_BYTES
