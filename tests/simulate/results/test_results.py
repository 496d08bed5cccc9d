import csv
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SMALL, assert_refused, assert_same_counts, command, frames

import simulate
from simulate.results.dataset import from_dataset, to_dataset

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


def test_a_version_1_file_opens_whole_and_resumes():
    stored = simulate.load(VERSION_1)
    rebuilt = to_dataset(from_dataset(stored), "complete")
    xr.testing.assert_allclose(rebuilt[list(stored.data_vars)], stored, rtol=1e-9, atol=0)
    Path("old.nc").write_bytes(VERSION_1.read_bytes())
    study = json.loads(stored.attrs["study"]) | frames(3000)
    assert_same_counts(simulate.sweep(**study), simulate.sweep(out="old.nc", **study))


def test_a_newer_format_is_refused():
    simulate.save(simulate.load(VERSION_1).assign_attrs(format_version=2), "new.nc")
    with pytest.raises(ValueError, match=r"format version 2.*upgrade"):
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
