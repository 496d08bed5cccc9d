"""Constellations with their labels, however they were saved."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import shared_file
from matlab_files import add_object
from scipy import io

import simulate

POINTS, LABELS = (
    np.array([1.25 + 0.5j, -0.75 + 1.5j, -1.25 - 0.5j, 0.75 - 1.5j]),
    np.array([1, 0, 3, 2]),
)
COLUMNS = {
    "I": POINTS.real,
    "Q": POINTS.imag,
    "abs": abs(POINTS),
    "rad": np.angle(POINTS),
    "deg": np.angle(POINTS, deg=True) % 360,
    "z": [f"{x.real}{x.imag:+}i" for x in POINTS],
    "0": LABELS,
    "1": LABELS + 1,
    "hi": LABELS // 2,
    "lo": LABELS % 2,
    "text": [f"{x:02b}" for x in LABELS],
    "count": range(4),
    "even": [0.25] * 4,
}


def write(header, columns):
    rows = zip(*(COLUMNS[name] for name in columns.split()), strict=True)
    Path("p.csv").write_text(
        f"{header}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "I Q 0"),
        ("", "1 I Q"),
        ("", "z 0"),
        ("", "text z"),
        ("", "hi lo I Q"),
        ("Var1,Var2,Var3", "I Q 1"),
        ("label,Q,I", "1 Q I"),
        ("symbol,In-phase (V),Quadrature (V)", "0 I Q"),
        (",b0,b1,re,im", "count hi lo I Q"),
        ("i,x,y,bits", "count I Q text"),
        ("index,point", "0 z"),
        ("magnitude,phase_deg,label", "abs deg 0"),
        ("Phase [rad],Radius,Gray code", "rad abs text"),
        ("r,theta,label", "abs deg 0"),
        ("# amplitude,angle,label", "abs rad 0"),
        ("# made by hand\nI,Q,probability,label", "I Q even 0"),
    ],
)
def test_tables(header, columns):
    write(header, columns)
    assert simulate.own_constellation("p.csv") == simulate.own_constellation(POINTS, LABELS)


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        ("gain_db,phase_deg", "abs deg", "'gain_db' is not understood"),
        ("u,w", "I Q", "'u' is not understood"),
        ("I,phase_deg", "I deg", "do not give one point"),
        ("I,Q,label,bits", "I Q 0 count", "one label"),
        ("magnitude,phase", "abs Q", "unit of 'phase'"),
        ("I,Q,probability", "I Q abs", "unequal probabilities"),
        ("# polar form", "abs deg", "may name the columns"),
        ("", "count 0", "either of its two columns"),
    ],
)
def test_refusals(header, columns, cause):
    write(header, columns)
    with pytest.raises(simulate.InputError, match=cause):
        simulate.own_constellation("p.csv")


def test_one_dimension():
    levels = np.array([-3.0, -1, 1, 3])
    pd.DataFrame({"label": LABELS, "I": levels}).to_csv("named.csv")
    pd.Series(levels).to_csv("series.csv")
    np.savetxt("bare.txt", np.column_stack([levels, LABELS]))
    labelled = simulate.own_constellation(levels, LABELS[:, None])
    assert (
        simulate.own_constellation("named.csv")
        == simulate.own_constellation("bare.txt")
        == labelled
    )
    assert (
        simulate.own_constellation("series.csv") == simulate.own_constellation(levels) != labelled
    )


@pytest.mark.parametrize(
    "variables",
    [
        {"points": POINTS, "labels": LABELS[:, None] + 1, "M": 4},
        {"apsk": POINTS[:, None], "bits": np.column_stack([LABELS // 2, LABELS % 2])},
        {"c": {"I": POINTS.real, "Q": POINTS.imag, "label": LABELS}},
        {"table": np.column_stack([POINTS.real, POINTS.imag, LABELS]), "name": "mine"},
    ],
)
@pytest.mark.parametrize("packed", [True, False])
def test_variables_of_a_mat_file_that_also_holds_objects(variables, packed):
    io.savemat("p.mat", variables, do_compression=packed)
    add_object("p.mat", "t" if packed else "description", "table", packed=packed)
    assert simulate.own_constellation("p.mat") == simulate.own_constellation(POINTS, LABELS)


def test_octaves_text_and_labels_that_cannot_be_read():
    entries = " ".join(f"({x.real},{x.imag})" for x in POINTS)
    shape = "# rows: 1\n# columns: 4\n"
    Path("p.mat").write_text(
        f"# name: points\n# type: complex matrix\n{shape} {entries}\n\n\n"
        f"# name: labels\n# type: matrix\n{shape} 1 0 3 2\n"
    )
    assert simulate.own_constellation("p.mat") == simulate.own_constellation(POINTS, LABELS)
    io.savemat("p.mat", {"points": POINTS})
    add_object("p.mat", "labels")
    with pytest.raises(simulate.InputError, match="'labels' is an object of MATLAB's"):
        simulate.own_constellation("p.mat")


def test_the_shared_files():
    folder = shared_file("code-files")
    for name, facts in json.loads((folder / "expected.json").read_text()).items():
        if "n" not in facts:
            points = facts.get("points") or np.exp(1j * np.radians(facts["degrees"]))
            expected = simulate.own_constellation(points, facts.get("labels"))
            found = simulate.own_constellation(folder / name)
            np.testing.assert_allclose(found.values, expected.values, atol=1e-3, err_msg=name)
