"""Many links in one result, and decoders by their options."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import (
    SMALL,
    SMALL_FLAGS,
    assert_refused,
    assert_same_counts,
    command,
    frames,
    mostly_long,
)

import simulate

STUDY = SMALL | {"snr_db": [10, 45], "decoders": ["timeout", "coherent"]} | frames(500)


def run(**change):
    return simulate.sweep(**STUDY | change)


def assert_same_link(part, alone):
    for name in ("frames", "errors", "fer", "fer_high", "throughput", "mean_nodes"):
        np.testing.assert_allclose(part[name], alone[name], rtol=1e-12)
    np.testing.assert_allclose(part.nack.sel(round=alone["round"]), alone.nack, rtol=1e-12)


@pytest.mark.long
def test_each_link_is_its_own_run():
    results = run(vary={"L": [3, 1], "N": [1, 2]})
    assert results.fer.dims == ("L", "N", "decoder", "snr_db")
    assert list(results.L) == [1, 3]
    for L, N in ((1, 2), (3, 1)):
        assert_same_link(results.sel(L=L, N=N), run(L=L, N=N))
    assert results.nack.sel(L=1, round=[2, 3]).isnull().all()
    assert simulate.sweep(**json.loads(results.attrs["study"])).fer.equals(results.fer)


@pytest.mark.parametrize(
    ("option", "values"),
    mostly_long(
        [
            ("rate", [2, 4.5]),
            ("r", [0.25, 0.5]),
            ("channel", ["short-term", "long-term"]),
            ("lattice", ["loeliger:p=47,seed=2", "loeliger"]),
            ("rotate", [False, True]),
            ("reduction", ["lll", "none"]),
            ("T", [1, 2]),
        ]
    ),
)
def test_any_option_varies_resumes_compares_plots_and_exports(option, values):
    run(vary={option: values}, out="r.nc", **frames(200))
    results = run(vary={option: values}, out="r.nc")
    assert xr.load_dataset("r.nc").identical(results)
    comparison = simulate.compare_results("r.nc")
    for value in values:
        alone = run(**{"rate": None} if option == "r" else {}, **{option: value})
        assert_same_link(results.sel({option: value}), alone)
        expected = simulate.compare_results(alone)
        for own in (
            comparison.sel({option: value}),
            simulate.compare_results(results.sel({option: value})),
        ):
            np.testing.assert_allclose(own.slope, expected.slope)
            np.testing.assert_array_equal(own.verdict, expected.verdict)
    rows = list(csv.DictReader(simulate.export_csv(results).splitlines()))
    assert (
        len({row["rate_asked" if option == "rate" else option] for row in rows})
        == 2
        == len(rows) / 4
    )
    labels = simulate.plot_results(results, panels=["fer"]).axes[0].get_legend_handles_labels()[1]
    assert sum(label.startswith(f"{option} = ") for label in labels) == 4


@pytest.mark.long
def test_a_file_gains_links_and_dimensions():
    run(out="r.nc")
    run(out="r.nc", vary={"L": [1, 2]})
    results = run(out="r.nc", vary={"N": [2]}, L=1)
    assert results.frames.sum(["decoder", "snr_db"]).values.tolist() == [[2000, 2000], [2000, 0]]
    assert (results.stop_reason.sel(L=2, N=2) == "not run").all()
    assert simulate.compare_results(results).verdict.sel(L=2, N=2).values.tolist() == ["", ""]
    with pytest.raises(ValueError, match="T is 1 there and 2 here"):
        run(out="r.nc", L=3, T=2)
    simulate.save(results.sel(L=1, N=2), "one.nc")
    assert_same_counts(run(L=1, N=2, **frames(900)), run(out="one.nc", L=1, N=2, **frames(900)))


@pytest.mark.long
def test_varied_results_merge():
    a, b = run(vary={"L": [1, 2]}, seed=1), run(vary={"L": [2, 3]}, seed=2)
    a = a.assign(mine=a.fer * 2, note=("L", ["x", "y"]))
    merged = simulate.merge_results([a, b, run(L=3, seed=3)])
    assert merged.frames.isel(decoder=0, snr_db=0).values.tolist() == [500, 1000, 1000]
    np.testing.assert_allclose(merged.errors.sel(L=2), (a.errors + b.errors).sel(L=2))
    assert list(merged.note) == ["x", "y", ""]
    with pytest.raises(ValueError, match="count batches twice"):
        simulate.merge_results([merged, a])
    with pytest.raises(ValueError, match="N is 1 there and 2 here"):
        simulate.merge_results([a, run(N=2, L=3)])


@pytest.mark.long
def test_bare_guarded_keeps_one_label_where_it_means_different_guards():
    study = {"rate": None, "r": 0.5, "decoders": "guarded", "vary": {"L": [1, 2]}}
    run(out="r.nc", **study, **frames(200))
    results = run(out="r.nc", **study)
    assert list(results.decoder) == ["guarded:b=0.6,limit=5000"]
    assert_same_link(results.sel(L=2), run(**study | {"vary": None}))
    assert simulate.failed_frames(results.sel(L=2), snr_db=10).decoder.startswith(
        "guarded:b=0.6,guard"
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "dim", mostly_long(["link", pd.Index([1, 3], name="L")]), ids=["bare", "labelled"]
)
def test_xarray_concatenates_results_of_different_links(capsys, dim):
    parts = [run(L=1), run(L=3, decoders=["timeout", "list"], seed=5)]
    both = xr.concat(parts, dim)
    for k, alone in enumerate(parts):
        assert_same_link(both.isel({both.fer.dims[0]: k}).sel(decoder=alone.decoder), alone)
    simulate.save(both, "both.nc")
    assert command("simulate.compare", "both.nc", "--plot", "r.png") == 0
    assert "L = 3, list:gamma=0.1" in capsys.readouterr().out
    if isinstance(dim, pd.Index):
        assert simulate.merge_results(["both.nc"]).frames.sum() == 4000


@pytest.mark.long
def test_vary_from_the_shell_and_a_study_file(capsys):
    flags = [*SMALL_FLAGS, "--snr", "5,10", "--decoder", "dfe", "--max-frames", 100]
    assert (
        command(
            "simulate.run", *flags, "--vary", "L=1:1:3", "--vary", "channel=long-term,short-term"
        )
        == 0
    )
    out = capsys.readouterr().out
    assert "L = 3, channel = short-term" in out
    assert max(map(len, out.splitlines())) <= 100
    assert command("simulate.compare", "--format", "json") == 0
    rows = json.loads(capsys.readouterr().out)["decoders"]
    assert [(row["L"], len(row["nack_slope"])) for row in rows[::2]] == [(1, 0), (2, 1), (3, 2)]
    Path("s.toml").write_text('[vary]\nL = [1, 2, 3]\nchannel = ["long-term", "short-term"]\n')
    assert command("simulate.run", "s.toml", *flags, "--out", "s.nc") == 0
    assert simulate.load("s.nc").identical(simulate.load("results.nc"))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--vary L", "as in L=1,2,3"),
        ("--vary L=1 --vary L=2", "each option once"),
        ("--vary l=1,2", "did you mean 'L'"),
        ("--vary b=0.2,0.4", "decoder's option"),
        ("--vary L=1,40", "with L = '40': L must be"),
        ("--vary T=1:1:20 --vary N=1:1:20", "400 links"),
        ("--decoder timeout:b=1:2", "needs three parts"),
        ("--decoder timeout:b=0:0.1:1,limit=30:10:100", "88 decoders"),
    ],
)
def test_bad_ranges(capsys, words, cause):
    assert_refused(capsys, "simulate.run", words.split(), cause)


def test_decoder_options_take_ranges_and_are_coordinates():
    results = run(
        decoders=["timeout:b=0.2:0.2:1,limit=100", "guarded:guard=auto", "dfe"], snr_db=10
    )
    timeouts = simulate.select(results, family="timeout")
    assert list(timeouts.b) == [0.2, 0.4, 0.6, 0.8, 1]
    assert (
        timeouts.swap_dims(decoder="b").fer.sel(b=0.6) == run(decoders="timeout", snr_db=10).fer[0]
    )
    assert list(simulate.select(results, b=[0.6, 1]).family) == ["timeout", "timeout", "guarded"]
    assert simulate.select(results, guard="auto").sizes["decoder"] == 1
    assert np.isnan(results.limit[-1])
    assert simulate.select(simulate.compare_results(results), family="dfe").verdict.size == 1
    for wanted, cause in (
        ({"b": 0.5}, "there are 0.2, 0.4"),
        ({"bias": 1}, "unknown decoder option"),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.select(results, **wanted)
