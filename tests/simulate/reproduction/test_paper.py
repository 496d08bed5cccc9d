"""The shipped results against the code, and the verdicts against the results."""

import doctest

import numpy as np
import pytest
import xarray as xr
from helpers import QUICK_REPRODUCTION, ROOT, SEED, assert_refused, command, frames

import simulate
from dmtkit._support.netcdf import read_netcdf
from simulate.reproduction.claims import judge_claims
from simulate.reproduction.document import findings_markdown
from simulate.reproduction.evidence import Claim, Finding, verdict_of
from simulate.reproduction.index import index_rows
from simulate.results.links import split_links
from simulate.results.provenance import study_of
from simulate.study.job import make_job

DATA = ROOT / "data"


def read_studies(folder):
    paths = (folder / f"{study.stem}.nc" for study in DATA.glob("*.toml"))
    return {x.stem: (read_netcdf if "tune" in x.stem else simulate.load)(x) for x in paths}


@pytest.fixture(scope="module")
def shipped():
    return read_studies(DATA)


def verdict(results, words):
    (claim,) = (claim for claim in judge_claims(results) if words in claim.claim)
    return claim.verdict


def scores(a, b, name):
    return abs(a[name] - b[name]) / np.hypot(*(x[f"{name}_standard_error"] for x in (a, b)))


def test_the_shipped_results_are_small_and_come_from_the_study_files(shipped):
    assert sum(path.stat().st_size for path in DATA.glob("*.nc")) < 4e6
    assert {path.stem for path in DATA.glob("*.toml")} == set(shipped)
    for name, results in shipped.items():
        if not name.startswith("tune"):
            assert simulate.load(DATA / f"{name}.nc").status == "complete"
            parts, job = split_links(results).parts.values(), make_job(DATA / f"{name}.toml", {})
            for part, study in zip(parts, job.studies, strict=True):
                assert study_of(part).options() == study.resolved().options()


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "snr_db", "spec"),
    [
        ("fixed-rate", 14, "list:gamma=0.1"),
        ("fixed-rate", 20, "timeout:b=0.6,limit=100"),
        ("fixed-rate", 16, "paper:b=0.1,limit=40000,margin=bias"),
        ("r1", 40, "guarded:b=0.6,growth=1.4,limit=3000"),
        ("no-reduction", 20, "coherent:b=1000"),
    ],
)
def test_a_rerun_on_other_frames_agrees(shipped, name, snr_db, spec):
    options = {"snr_db": snr_db, "decoders": spec, "seed": SEED + 100, **frames(10_000)}
    fresh = simulate.sweep(DATA / f"{name}.toml", **options).isel(decoder=0, snr_db=0)
    stored = shipped[name].sel(decoder=spec, snr_db=snr_db)
    for figure in ("fer", "throughput", "mean_nodes"):
        assert fresh[figure] == stored[figure] or scores(fresh, stored, figure) < 4.5
    assert scores(fresh.assign(fer=2 * fresh.fer), stored, "fer") > 4.5


def test_the_docs_hold_the_shipped_findings(shipped):
    assert findings_markdown(shipped, "../figures/") in (ROOT / "docs/paper/claims.md").read_text()


def test_every_equation_lemma_and_theorem_has_one_row(shipped):
    items = [x for row in index_rows(judge_claims(shipped)) for x in row[0].split(", ")]
    spans = [item.split(" to ") for item in items if item[0].isdigit()]
    numbers = [k for span in spans for k in range(int(span[0]), int(span[-1]) + 1)]
    assert sorted(numbers) == list(range(1, 94))
    assert {"Lemma 1", "Lemma 2", "Theorem 1", "Theorem 2", "Table I"} <= set(items)


@pytest.mark.long
def test_verdicts_follow_the_results(shipped):
    def of_first_reading(results):
        (claim,) = (claim for claim in judge_claims(results) if "Table I" in claim.claim)
        return verdict_of(claim.readings["R_b, LLL, gamma = 0.1"])

    assert verdict(shipped, "Table I") == "depends on conventions"
    assert of_first_reading(shipped) == "holds in part"
    changed = shipped["fixed-rate"].copy(deep=True)
    for name in ("fer", "fer_standard_error"):
        changed[name].loc["list:gamma=0.1"] /= 50
    assert of_first_reading(shipped | {"fixed-rate": changed}) == "does not hold"
    changed["fer_trusted"].loc["list:gamma=0.1"] = 0
    assert of_first_reading(shipped | {"fixed-rate": changed}) == "too little data"

    assert verdict(shipped, "very large time-out") == "holds"
    r1 = shipped["r1"]
    steeper = r1.assign(
        {name: r1[name] / 10 ** (r1.snr_db / 10) for name in ("fer", "fer_standard_error")}
    )
    assert verdict(shipped | {"r1": steeper}, "very large time-out") == "does not hold"


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ([True, True], "holds"),
        ([True, False, None], "holds in part"),
        ([False], "does not hold"),
        ([True, None], "too little data"),
    ],
)
def test_a_verdict_sums_up_its_findings(answers, expected):
    assert Claim("", [Finding("", answer) for answer in answers]).verdict == expected


@pytest.mark.parametrize(
    ("answers", "expected"),
    [([True, True], "holds"), ([True, False], "depends on conventions"), ([None, True], "holds")],
)
def test_readings_that_differ_make_a_verdict_depend_on_conventions(answers, expected):
    findings = [Finding("", answer, reading) for answer, reading in zip(answers, "ab", strict=True)]
    assert Claim("", findings).verdict == expected


@pytest.mark.long
def test_a_guard_beats_the_list_decoder_at_a_seventh_of_its_nodes(shipped):
    spec = shipped["tune-frontier"].chosen
    assert spec.startswith("guarded")
    results = simulate.sweep(snr_db=20, decoders=[spec, "list"], seed=SEED + 100, **frames(25_000))
    guarded, baseline = (results.isel(decoder=k, snr_db=0) for k in range(2))
    assert guarded.fer < baseline.fer or scores(guarded, baseline, "fer") < 3
    assert guarded.throughput > baseline.throughput
    assert scores(guarded, baseline, "throughput") > 4
    assert 7 * guarded.mean_nodes < baseline.mean_nodes
    # The shipped run has frames enough to tell the error rates apart.
    frontier = shipped["tune-frontier"]
    assert frontier.fresh_fer_high < frontier.fer_low.sel(decoder="list:gamma=0.1")


@pytest.mark.long
def test_the_quick_run_writes_everything(capsys, tmp_path):
    assert command("simulate.commands", *QUICK_REPRODUCTION, "new/folder") == 0
    folder = tmp_path / "new/folder"
    out = capsys.readouterr().out
    assert "Lemma 1" in out
    assert "This is a quick run" in out
    assert findings_markdown(read_studies(folder)) in (folder / "claims.md").read_text()
    for name in ("fig4", "fig5", "tradeoffs", "slopes-r1", "frontier", "bounds"):
        for suffix, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
            assert (folder / f"{name}.{suffix}").read_bytes().startswith(start)
    assert xr.load_dataset(folder / "fixed-rate.nc").sizes["decoder"] == 19
    # The docstring's example resumes from these results.
    (tmp_path / "quick").symlink_to(folder)
    (example,) = doctest.DocTestFinder().find(simulate.reproduce_paper, "reproduce_paper")
    assert doctest.DocTestRunner().run(example) == (0, 3)


def test_a_folder_that_cannot_be_made(capsys, tmp_path):
    (tmp_path / "file").touch()
    assert_refused(capsys, "simulate.paper", ["--out", "file"], "cannot make the folder")
