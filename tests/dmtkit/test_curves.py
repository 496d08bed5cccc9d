import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import assert_refused, command

from dmtkit.curves.plot import plot_tradeoffs
from dmtkit.curves.summary import summarise


def test_the_screen_shows_exact_beside_published(capsys):
    assert command("dmtkit.curves", "--r", "1/2") == 0
    out = capsys.readouterr().out
    assert all(text in out for text in ("5/2 [9/4]", "97.97", "7.417", "(2, 1) (2, 0)"))
    assert "4 - 3*r for r < 1;  2 - r for r < 2" in out
    # In the first-round gain, always retransmitting has the exponent of outage after round L.
    rows = {line[:32].strip(): line[32:].split() for line in out.splitlines()}
    assert rows["always retransmit"] == rows["outage exponent, round 2"]
    assert len(out.splitlines()) <= 40


def test_formats_agree(capsys):
    flags = ["--M", 3, "--N", 2, "--zeta", "1.5,0.5", "--r", "0.5,1", "--snr", "-5:10:15"]
    command("dmtkit.curves", *flags, "--format", "json", "--out", "t.nc", "--plot", "t.svg")
    values = json.loads(capsys.readouterr().out)["curves"]["dmt"]["exact"]["values"]
    command("dmtkit.curves", *flags, "--format", "csv", "--out", "t.nc")
    rows = list(csv.DictReader(capsys.readouterr().out.splitlines()))
    saved = xr.load_dataset("t.nc")
    assert values == [4, 2] == list(saved.dmt) == [float(row["value"]) for row in rows[:2]]
    assert "<svg" in Path("t.svg").read_text()
    command("dmtkit.curves", *flags, "--format", "latex")
    assert r"\begin{cases}" in capsys.readouterr().out


def test_the_plot_leaves_the_jump_open():
    lines = plot_tradeoffs(summarise()).axes[0].lines
    r, d = next(line for line in lines if line.get_label().startswith("ARQ")).get_data()
    np.testing.assert_array_equal(d[r == 2][:3], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--M 1.5", "whole number"),
        ("--r -1", "r must be"),
        ("--zeta 0.5,1.5", "must not increase"),
        ("--L 1000", "from 1 to 32"),
        ("--chanel x", "did you mean '--channel'"),
        ("--plot t.doc", "end the name in"),
        ("--out notes.txt", "does not hold"),
    ],
)
def test_bad_flags(capsys, words, cause):
    Path("notes.txt").write_text("mine")
    assert_refused(capsys, "dmtkit.curves", words.split(), cause)
    assert Path("notes.txt").read_text() == "mine"


@pytest.mark.long
def test_the_theory_never_imports_the_simulator():
    script = "import sys; from dmtkit import *; sys.exit('simulate' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
