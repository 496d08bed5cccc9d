import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, SMALL, assert_refused, assert_same_counts, command, frames

import simulate
from simulate.results.dataset import FORMAT_VERSION, to_dataset
from simulate.results.migration import RETIRED
from simulate.results.restoring import from_dataset

STUDY = SMALL | {"snr_db": [0.3, 45], "decoders": ["timeout", "dfe"]} | frames(1500)
VERSION_1 = Path(__file__).with_name("version-1.nc")


def test_plain_xarray_reads_a_labelled_file():
    results = simulate.sweep(out="r.nc", **STUDY)
    assert xr.load_dataset("r.nc").identical(results)
    assert all({"long_name", "units"} <= set(v.attrs) for v in results.variables.values())
    assert results.nack.dims == ("decoder", "snr_db", "round")
    assert results.generator.shape == (4, 4)


def test_awkward_options_survive_save_load_and_save():
    seed = 2**128 - 3
    options = {
        "snr_db": [12],
        "decoders": ["list:exhaustive=true"],
        "lattice_columns": True,
        "max_time": None,
    }
    results = simulate.sweep(out="a.nc", seed=seed, **STUDY | options)
    simulate.save(simulate.load("a.nc"), "b.nc")
    simulate.load("b.nc").to_netcdf("c.nc")
    again = simulate.load("c.nc")
    study = json.loads(again.attrs["study"])
    assert again.identical(results)
    assert int(again.attrs["seed"]) == seed
    assert (study["snr_db"], study["lattice_columns"], study["max_time"]) == ([12], True, None)
    assert simulate.sweep(**study).identical(results)


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5, 6])
def test_every_format_opens_whole(version):
    path = VERSION_1.with_name(f"version-{version}.nc")
    stored, loaded = xr.load_dataset(path), simulate.load(path)
    assert (stored.format_version, loaded.format_version) == (version, FORMAT_VERSION)
    assert all(loaded[name].variable.identical(x) for name, x in stored.variables.items())
    assert loaded.attrs == stored.attrs | {"format_version": FORMAT_VERSION}
    rebuilt = to_dataset(from_dataset(loaded), "complete")
    assert set(rebuilt.variables) == set(loaded.variables) - set(RETIRED)
    kept = [name for name in stored if name.startswith("sum_") and name not in RETIRED]
    kept += ["fer", "nack", "throughput"]
    kept += ["goodput", "ebn0_db", "outage_exact"] * (version > 1)
    xr.testing.assert_allclose(rebuilt[kept], loaded[kept], rtol=1e-9, atol=0)
    # The limits of weighted points follow the rule of trust, which has changed.
    xr.testing.assert_allclose(rebuilt.goodput_low[:, 0], loaded.goodput_low[:, 0], rtol=1e-9)
    xr.testing.assert_allclose(rebuilt.late, loaded.late, rtol=1e-9, atol=0)
    assert (loaded.older_sampler[:, 1] == (version < 4)).all()
    for part in (stored, stored.isel(decoder=0), stored.isel(snr_db=[1])):
        assert simulate.export_csv(part).count("\n") == 1 + part.fer.size
        assert simulate.compare_results(part).sizes["decoder"] == part.decoder.size


@pytest.mark.long
@pytest.mark.parametrize("how", ["extend", "merge"])
def test_frames_of_format_1_pool_with_new_ones_without_bias(how):
    stored = xr.load_dataset(VERSION_1)
    study = json.loads(stored.attrs["study"]) | frames(6000)
    assert list(stored.sampler) == ["plain", "importance"]
    if how == "extend":
        Path("old.nc").write_bytes(VERSION_1.read_bytes())
        pooled = simulate.sweep(out="old.nc", **study)
        assert_same_counts(simulate.sweep(**study).isel(snr_db=[0]), pooled)
    else:
        pooled = simulate.merge_results(
            [VERSION_1, simulate.sweep(**study | frames(4500) | {"seed": 99})]
        )
    assert (pooled.frames == 6000).all()
    # The old frames came with no probes, so they must not dilute the probes' mean.
    deep = pooled.isel(snr_db=1)
    probes = 6000 if how == "extend" else 4500  # a run lets them catch up
    assert (deep.probes == probes).all()
    np.testing.assert_allclose(deep.undetected, deep.sum_probed.sel(moment="sum") / probes)
    fresh = simulate.sweep(**study | frames(30_000) | {"seed": SEED + 100})
    for name in ("fer", "throughput"):
        error = np.hypot(*(x[f"{name}_standard_error"] for x in (pooled, fresh)))
        assert (abs(pooled[name] - fresh[name]) < 4.5 * error).all()
        assert (abs(4 * pooled[name] - fresh[name]) > 4.5 * error).any()


def test_a_newer_format_is_refused():
    simulate.save(
        simulate.load(VERSION_1).assign_attrs(format_version=FORMAT_VERSION + 1), "new.nc"
    )
    with pytest.raises(ValueError, match=rf"format version {FORMAT_VERSION + 1}.*upgrade"):
        simulate.load("new.nc")


def test_merging_adds_seeds_and_counts_no_batch_twice(capsys):
    a = simulate.sweep(out="a.nc", seed=1, **STUDY)
    b = simulate.sweep(out="b.nc", seed=2, **STUDY | {"snr_db": [0.1 + 0.2, 45, 50]})
    assert command("simulate.merge", "a.nc", "b.nc", "--out", "c.nc") == 0
    capsys.readouterr()
    merged = simulate.load("c.nc")
    assert merged.frames.values.tolist() == [[3000, 3000, 1500]] * 2
    np.testing.assert_allclose(merged.fer.sel(snr_db=a.snr_db), (a.fer + b.fer) / 2)
    assert_refused(
        capsys, "simulate.merge", ["c.nc", "b.nc", "--out", "d.nc"], "count batches twice"
    )
    assert_refused(capsys, "simulate.merge", ["a.nc", "b.nc", "--out", "c.nc"], "--overwrite")
    resumed = simulate.sweep(out="c.nc", seed=1, **STUDY | frames(4000))
    alone = simulate.sweep(seed=1, **STUDY | frames(2500))
    np.testing.assert_array_equal(resumed.errors[:, :2], alone.errors + b.errors)


@pytest.mark.parametrize(
    ("change", "cause"), [({"rate": 3}, "rate is 4"), ({"sampler": "plain"}, "sampler")]
)
def test_merging_refuses_what_does_not_add(change, cause):
    with pytest.raises(ValueError, match=cause):
        simulate.merge_results([simulate.sweep(**STUDY), simulate.sweep(seed=1, **STUDY | change)])


def test_csv_export(capsys):
    results = simulate.sweep(out="r.nc", **STUDY)
    assert command("simulate.export", "r.nc", "--out", "r.csv") == 0
    text = Path("r.csv").read_text()
    rows = list(csv.DictReader(text.splitlines()))
    assert '"' not in text
    assert [row["decoder"] for row in rows[::2]] == ["timeout:b=0.6 limit=100", "dfe"]
    np.testing.assert_allclose([float(row["fer"]) for row in rows], results.fer.values.ravel())
    np.testing.assert_allclose(
        [float(row["nack_1"]) for row in rows], results.nack[..., 0].values.ravel()
    )
    assert_refused(capsys, "simulate.export", ["r.nc", "--out", "r.nc"], "not a CSV file")


def test_goodputs_limits_come_from_the_opposite_limits_of_the_error_rate():
    results = simulate.sweep(snr_db=10, decoders="dfe", **SMALL | {"L": 1}, **frames(300)).squeeze()
    assert results.goodput_low < results.goodput < results.goodput_high
    assert results.goodput_high == pytest.approx(4 * (1 - results.fer_low.item()))
    assert results.goodput_low == pytest.approx(4 * (1 - results.fer_high.item()))


def test_an_ending_of_another_format_is_refused(capsys):
    assert_refused(capsys, "simulate.run", ["--out", "x.csv"], "`dmtkit export` writes CSV")
    assert_refused(capsys, "simulate.export", [VERSION_1, "--out", "v.npy"], "end the name in .csv")
    assert_refused(capsys, "simulate.merge", [VERSION_1, "--out", "m.PNG"], "end the name in .nc")
    assert_refused(capsys, "dmtkit.curves", ["--out", "theory.json"], "end the name in .nc")
    with pytest.raises(simulate.InputError, match=r"not as \.npz"):
        simulate.save(simulate.load(VERSION_1), "r.npz")
    assert not list(Path().iterdir())
    Path("named.csv").write_bytes(VERSION_1.read_bytes())  # such a name from before still works
    simulate.save(simulate.load("named.csv"), "named.csv")
