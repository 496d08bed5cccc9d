"""Matrices as programs print them and people paste them: read right, or refused by name."""

import datetime
import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import sympy
from helpers import SHARED
from hypothesis import given, settings
from hypothesis import strategies as st

import simulate

B = np.array([[4, 0, -6], [2, 8, 0], [-2, 10, 12]])
ROWS = "4 0 -6\n2 8 0\n-2 10 12\n"
CSV = ROWS.replace(" ", ",")
LIST = str(B.tolist())
DOUBLED, TURNED = str((2 * B).tolist()), str(B.T.tolist())
BRACKETED = "[ 4  0 -6]\n[ 2  8  0]\n[-2 10 12]\n"
LATEX = "4 & 0 & -6 \\\\\n2 & 8 & 0 \\\\\n-2 & 10 & 12"
FORMS = {
    "matlab scale": "G =\n\n   1.0e+01 *\n\n  0.4000 0 -0.6000\n  0.2 0.8 0\n -0.2 1.0000 1.2000\n",
    "matlab columns": ">> G\nG =\n Columns 1 through 2\n4 0\n2 8\n-2 10\n Column 3\n-6\n0\n12\n",
    "matlab class": "G =\n  3\xd73 int32 matrix\n" + ROWS,
    "matlab divided": "G = [8 0 -12; 4 16 0; -4 20 24] / 2;",
    "matlab dotted": "G = (1/2).*[8 4 -4; 0 16 20; -12 0 24].';",
    "matlab sqrt": "G = 1/sqrt(4)*[8, 0, -12\n 4, 16, 0\n -4, 20, 24]; % scaled",
    "matlab one line": "G = [4 0 -6; 2 8 0; -2 10 12]",
    "octave": "# name: n\n# type: scalar\n3\n\n# name: G\n# type: matrix\n# rows: 3\n" + ROWS,
    "factor above": "1/2 *\n" + DOUBLED,
    "factor above rows": "2 *\n[2 0 -3]\n[1 4 0]\n[-1 5 6]",
    "factor below": "8 0 -12\n4 16 0\n-4 20 24\n/ 2\n",
    "factor in a sheet": "2 *,,\n2,0,-3\n1,4,0\n-1,5,6",
    "numpy print": str(B.astype(float)),
    "numpy script": f"import numpy as np\nB = np.array({TURNED}, dtype=np.float64).T\n",
    "numpy scaled": f"B = np.array({DOUBLED}) / np.sqrt(4)",
    "numpy call": f"np.transpose(\n  {TURNED}\n)",
    "numpy flat": "np.array([4, 0, -6, 2, 8,\n 0, -2, 10, 12]).reshape(3, 3)",
    "numpy scalars": str([list(row) for row in B]),
    "numpy complex": str(B.astype(complex)),
    "ipython": f"Out[3]:\n{B!r}",
    "tuples": "((4, 0, -6), (2, 8, 0), (-2, 10, 12))",
    "sympy": repr(sympy.Matrix(B)),
    "sympy pretty": sympy.pretty(sympy.Matrix(B), use_unicode=True),
    "sympy latex": sympy.latex(sympy.Matrix(B)),
    "pandas print": str(pd.DataFrame(B)),
    "pandas named": str(pd.DataFrame(B, columns=list("xyz"))),
    "pandas csv": pd.DataFrame(B).to_csv(),
    "pandas csv without index": pd.DataFrame(B).to_csv(index=False),
    "pandas floats without header": pd.DataFrame(B * 1.0).to_csv(header=False),
    "pandas twice": ",Unnamed: 0,0,1,2\n0,0,4,0,-6\n1,1,2,8,0\n2,2,-2,10,12",
    "r print": "> B\n [,1] [,2]\n[1,] 4 0\n[2,] 2 8\n[3,] -2 10\n [,3]\n[1,] -6\n[2,] 0\n[3,] 12",
    "r csv": '"","V1","V2","V3"\n"1",4,0,-6\n"2",2,8,0\n"3",-2,10,12',
    "r table": '"V1" "V2" "V3"\n"1" 4 0 -6\n"2" 2 8 0\n"3" -2 10 12',
    "r by columns": "B <- matrix(c(4, 2, -2, 0, 8, 10, -6, 0, 12), nrow = 3)",
    "r by rows": "matrix(c(4, 0, -6, 2, 8, 0, -2, 10, 12), 3, 3, byrow=TRUE)",
    "r cbind": "cbind(c(4, 2, -2), c(0, 8, 10), c(-6, 0, 12))",
    "sage": "Free module of degree 3 and rank 3 over Integer Ring\nUser basis matrix:\n"
    + BRACKETED,
    "sage flat": "sage: B = matrix(ZZ, 3, 3, [4, 0, -6, 2, 8,\n 0, -2, 10, 12])",
    "sage transposed": f"matrix(QQ, {TURNED}).transpose()",
    "gp": "%1 = \n" + BRACKETED.replace("\n", "\n\n"),
    "gp transposed": "? B = [4, 2, -2; 0, 8, 10; -6, 0, 12]~",
    "magma": "B := Matrix(Integers(), 3, 3, [4,0,-6, 2,8,0, -2,10,12]);",
    "magma denominator": "Lattice of rank 3 and degree 3\nDeterminant: 9\nBasis:\n"
    "( 8 0 -12)\n( 4 16 0)\n(-4 20 24)\nBasis Denominator: 2",
    "julia": "3\xd73 Matrix{Rational{Int64}}:\n 4//1 0//1 -12//2\n 2 8 0\n -2 10 12",
    "mathematica": "Out[2]//MatrixForm= {{4, 0, -3 Sqrt[4]}, {2, 2^3, 0}, {-2, 10, 12}}",
    "mathematica postfix": TURNED.replace("[", "{").replace("]", "}") + " // Transpose",
    "latex": f"\\[\nG = \\begin{{bmatrix}}\n{LATEX} \\\\\n\\end{{bmatrix}}\n\\]",
    "latex factor": "$\\mathbf{G} = \\frac{1}{\\sqrt{4}}\n\\begin{pmatrix} 8 & 4 & -4 \\\\ "
    "0 & 16 & \\frac{40}{2} \\\\ -12 & 0 & 24 \\end{pmatrix}^{T}$",
    "latex array": f"\\left(\\begin{{array}}{{rrr}}{LATEX}\\end{{array}}\\right)",
    "named vectors": "b1 = (4, 0, -6)\nb2 = (2, 8, 0)\nb3 = (-2, 10, 12)",
    "markdown": "| x | y | z |\n|---|---|---|\n| 4 | 0 | -6 |\n| 2 | 8 | 0 |\n| -2 | 10 | 12 |",
    "titles with numbers": "Table 1\nThe lattice of ref. [12] (Conway, 1988)\n"
    + ROWS
    + "Source: page 7",
    "title above brackets": "Basis from ref. [12], n = 3\n" + LIST,
    "remarks": "x,y,z,note\n4,0,-6,first\n2,8,0,\n-2,10,12,the last one",
    "a title between rules": f"{'-' * 80} basis {'-' * 80}\n{ROWS}",
    "a title with sizes": "E8 lattice, 8 x 8\n" + ROWS,
    "row ends": ROWS.replace("\n", ";\n"),
    "row ends and commas": CSV.replace("\n", ";\n"),
    "basis that mentions its gram matrix": "# a basis; its Gram matrix is even\n" + ROWS,
}


def read(content, **options):
    Path("basis.txt").write_text(content)
    return simulate.read_lattice("basis.txt", **options)


@pytest.mark.parametrize("form", FORMS)
def test_forms(form):
    np.testing.assert_allclose(read(FORMS[form]), B, rtol=1e-15)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("scaled by 0.5\n" + ROWS, "line 1: 'scaled by 0.5' may change"),
        ("scale = 0.5\n" + LIST, "line 1: .* may change"),
        ("1/2\n" + LIST, "line 1"),
        ("1/2\n" + ROWS, "line 1"),
        ("1/sqrt(2)\n" + ROWS, "line 1"),
        ("Basis (x 1000)\n" + ROWS, "line 1"),
        ("Transposed basis\n" + ROWS, "line 1"),
        ("The vectors are columns\n" + ROWS, "--lattice-columns"),
        (f"G = {LIST}\nG = G / 2", "line 2"),
        (f"G = {LIST};\nG(1, 1) = 5;", "line 2"),
        (f"G = inv({LIST})", "'inv' is not a number"),
        (f"G = s * {LIST}", "'s' is not a number"),
        (f"G = {LIST} + 1", "computes"),
        (f"G = {LIST} * {LIST}", "computes"),
        (f"G = np.array({LIST}) % 5", "computes"),
        (f"G = np.array({LIST})[0]", "second list|not understood"),
        ("np.array([[1.5, 0], [0, 1]], dtype=int)", "cast to integers"),
        (f"matrix(GF(7), {LIST})", "'GF'"),
        ("{{1, 0}, {0, 2}} // Inverse", "'Inverse'"),
        ("[[1; 0] [1; 2]]", "joining blocks"),
        ("[[1, 0] [1, 2]]", "side by side"),
        ("[[1 0]' [1 2]']", "whole matrix"),
        ("1/2 * [1 0]\n[0 1]", "line 2"),
        ("[1 0]\n[0 1] / 2", "line 2"),
        ("[[1 0]\n[0 1]]\n[3 4]", "line 3"),
        ("[[1 0] [0 1]]\n[[2 0] [0 2]]", "second matrix"),
        ("[1 0 0]\nand\n[0 1 0]", "line 2"),
        ("[1, , 0; 0, 1, 0]", "empty"),
        ("[1 0\n0 1 2]", "row 2 has 3 entries"),
        ("[1 0; 0 1/0]", "divides by zero"),
        ("NaN,NaN,NaN\n2,8,0\n-2,10,12", "line 1, entry 1 holds 'NaN'"),
        ("four,o,o\n2,8,0\n-2,10,12", "line 1, entry 1 holds 'four'"),
        ("4,a,b\n2,8,0\n-2,10,12", "line 1, entry 2 holds 'a'"),
        ("4,0,-6\n2,8,0\na,b,c", "line 3, entry 1 holds 'a'"),
        ("4,0,-6\n2,8,0\n-2,l0,I2", "line 3, entry 2 holds 'l0'"),
        ("4 0 -6\n2 8 0\nO 10 12", "line 3, entry 1 holds 'O'"),
        ("4,0,-6\n2,8,0\n#N/A,#N/A,#N/A", "line 3, entry 1 holds '#N/A'"),
        ("4,0,-6\n2,8,0\n###,###,###", "line 3, entry 1 holds '###'"),
        ("4,0,-6\n2,8,0\n,,x", "line 3"),
        ("1,0,a,b,c\n0,1,,,", "line 1 has more words"),
        ("4,0,NaN\n2,8,NaN", "line 1, entry 3 holds 'NaN'"),
        ("1,0\n0,2026-01-02", "'2026-01-02'"),
        ("1,0\n0,1/2/2026", "'1/2/2026'"),
        ("1,0\n0,(2.5)", r"'\(2.5\)'"),
        ("1;0\n0;50 %", "'50 %'"),
        ("1 5 0 0\n2 0 5 0\n3 0 0 5", "first column .* counts up"),
        ("1 2 3\n5 0 0\n0 5 0\n0 0 5", "4 vectors in 3 dimensions"),
        ("0 1 2\n5 0 0\n0 5 0\n0 0 5", "4 vectors in 3 dimensions"),
        ("4 4\n" + ROWS, "line 1 has 2 entries"),
        ("1 1 2\n2 1 1\n2 2 3\n3 3 1", "sparse"),
        ("row,col,value\n1,1,2\n2,1,1\n2,2,3", "sparse"),
        ("   (1,1)   2\n   (2,1)   1\n   (2,2)   3", "sparse"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 2\n2 2 3", "sparse"),
        ("Columns 1 through 2\n1 0\n0 1\nColumn 4\n0\n0", "line 4"),
        ("Gram matrix\n" + ROWS, "not symmetric"),
        ("Gram matrix\n1 2\n2 1", "positive definite"),
        ("Gram matrix of the basis\n2 1\n1 2", "may be either"),
        ("1.0 + 0.5i  0\n0  1", "complex"),
        ("(1+2j) (0+0j)\n(0+0j) (1+0j)", "complex"),
        (str(np.array([[1, 0.5j], [0.25, 1]])), "complex"),
        ("9007199254740993 0\n0 1", "line 1, entry 1: the integer 9007199254740993"),
        ("[9007199254740993.0 0; 0 1]", "integer"),
        ("[2^60+1 0; 0 1]", "integer"),
        ("[9^9^9^9 0; 0 1]", "too large"),
        ("1" * 5000 + ",0\n0,1", "integer"),
        (str(np.eye(40)), "leaves entries out"),
        (str(pd.DataFrame(np.eye(70))), "leaves entries out"),
        ("\\begin{pmatrix} 1 & \\cdots \\\\ 0 & 1 \\end{pmatrix}", "leaves entries out"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(content, cause):
    with pytest.raises(simulate.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        "GRAM\n3 0\n2\n-1 2\n0 -1 2",
        "# Gram matrix of A3\n2,-1,0\n-1,2,-1\n0,-1,2",
        "gram = [[2, -1, 0], [-1, 2, -1], [0, -1, 2]]",
        "L := LatticeWithGram(Matrix(3, 3, [2,-1,0, -1,2,-1, 0,-1,2]));",
        "Standard Lattice of rank 3\nInner Product Matrix:\n[ 2 -1 0]\n[-1 2 -1]\n[0 -1 2]",
    ],
)
def test_gram_matrices(content):
    basis, gram = read(content), [[2, -1, 0], [-1, 2, -1], [0, -1, 2]]
    np.testing.assert_allclose(basis @ basis.T, gram, atol=1e-14)
    np.testing.assert_array_equal(read(content.replace("GRAM\n3 0", "Gram"), gram=False), gram)


def test_a_small_matrix_under_many_numbers():
    text = "Lattice of rank 2 and degree 2\nDeterminant: 4\nFactored Determinant: 2^2\nBasis:\n"
    for rows in ("(2 0)\n(0 1)", "\\begin{pmatrix} 2 & 0 \\\\[2pt] 0 & 1 \\end{pmatrix}"):
        assert read(text + rows).tolist() == [[2, 0], [0, 1]]


def test_fewer_vectors_than_dimensions():
    basis = read("x,y,z\n4,0,-6\n2,8,0")
    np.testing.assert_array_equal(basis, B[:2])
    np.testing.assert_array_equal(simulate.closest_point(basis, [6.5, 8, -5]), B[0] + B[1])
    with pytest.raises(ValueError, match="is 2 x 3, but the link needs 24 x 24"):
        simulate.sweep(lattice="basis.txt")


def test_alamouti_in_every_container():
    matrices = np.array(
        [[[1, 0], [0, 1]], [[1j, 0], [0, -1j]], [[0, -1], [1, 0]], [[0, 1j], [1j, 0]]]
    )
    rows = [[*m[:, 0].real, *m[:, 0].imag, *m[:, 1].real, *m[:, 1].imag] for m in matrices]
    cells = np.empty(4, object)
    cells[:] = list(matrices)
    np.savez("a.npz", matrices)
    scipy.io.savemat("cells.mat", {"X": cells})
    scipy.io.savemat("pages.mat", {"X": matrices.transpose(1, 2, 0)})
    for name in ("a.npz", "cells.mat", "pages.mat"):
        np.testing.assert_array_equal(simulate.read_lattice(name), rows)
    matlab = "X = {[1 0; 0 1], [1i 0; 0 -1i], [0 -1; 1 0], [0 1i; 1i 0]};"
    for text in (matlab, str(matrices), repr(matrices), str(matrices.tolist())):
        np.testing.assert_array_equal(read(text), rows)


def test_archives():
    np.savez_compressed("two.npz", G=B, H=np.eye(2), snr=3)
    np.testing.assert_array_equal(simulate.read_lattice("two.npz", variable="G"), B)
    np.savez("gram.npz", gram=B @ B.T)
    factor = simulate.read_lattice("gram.npz")
    np.testing.assert_allclose(factor @ factor.T, B @ B.T)
    scipy.sparse.save_npz("sparse.npz", scipy.sparse.csr_matrix(B))
    np.testing.assert_array_equal(simulate.read_lattice("sparse.npz"), B)
    np.savez_compressed("huge.npz", np.zeros((2000, 2000)))
    np.savez("long.npz", B + 2**60)
    for name, cause in (
        ("two", "2 matrices"),
        ("huge", "limit"),
        ("long", "53"),
    ):
        with pytest.raises(simulate.InputError, match=cause):
            simulate.read_lattice(f"{name}.npz")


def test_workbooks():
    def saved(last):
        book = openpyxl.Workbook()
        for row in (["My lattice"], [], [None, "x", "y"], ["b1", 1.234, 0], ["b2", -2, last]):
            book.active.append(row)
        book.create_sheet("notes").append(["nothing here"])
        book.save("b.xlsx")
        return simulate.read_lattice("b.xlsx")

    np.testing.assert_array_equal(saved(1 / 3), [[1.234, 0], [-2, 1 / 3]])
    for last, cause in ((datetime.date(2026, 1, 2), "2026-01-02"), ("=1+1", r"'=1\+1'")):
        with pytest.raises(simulate.InputError, match=f"line 5, entry 2 holds .*{cause}"):
            saved(last)
    pd.DataFrame(B).to_excel("p.xlsx")
    np.testing.assert_array_equal(simulate.read_lattice("p.xlsx"), B)


ORDINARY = SHARED / "ordinary-files"
CASES = json.loads((ORDINARY / "expected.json").read_text()) if ORDINARY.exists() else {}


@pytest.mark.parametrize("name", CASES)
def test_ordinary_files(name):
    # That list has the struct refused. It holds the matrix of this other file, and is read.
    case = CASES["matlab-columns.txt" if name == "mat-struct.mat" else name]
    try:
        basis = simulate.read_lattice(ORDINARY / name)
    except simulate.InputError:
        assert "refuse" in case or case.get("may_refuse")
    else:
        found, expected = (
            (basis @ basis.T, case["gram"]) if "gram" in case else (basis, case["basis"])
        )
        np.testing.assert_allclose(found, expected, atol=1e-12)


def outcome(text):
    try:
        return read(text)
    except simulate.InputError as error:
        assert "\n" not in str(error)
        return None


STRICT = [CSV, ROWS, LIST, BRACKETED] + [
    FORMS[name]
    for name in ("factor above", "factor below", "matlab dotted", "latex factor", "r by columns")
]


@settings(max_examples=400)
@given(st.sampled_from(STRICT), st.data())
def test_every_token_counts(text, data):
    """In a file without decoration, another number, a stray one or a word must be noticed."""
    number = data.draw(st.sampled_from(list(re.finditer(r"\d+", text))))
    change = data.draw(st.sampled_from(["77", "{} 77", "x", "NaN", "{}x", "", "{}\n77\n"]))
    changed = text[: number.start()] + change.format(number[0]) + text[number.end() :]
    basis = outcome(changed)
    assert basis is None or (basis.shape == B.shape and not np.array_equal(basis, B)), changed


@settings(max_examples=600)
@given(st.sampled_from(list(FORMS.values())), st.data())
@pytest.mark.long
def test_damage_never_crashes(text, data):
    pieces = [
        *"[]{}();,.'\"*/^~&=:%#-+ \n\t\\",
        "1",
        "0",
        "I",
        "e9",
        "sqrt",
        "matrix(",
        ".T",
        "c(",
        "//",
    ]
    for _ in range(data.draw(st.integers(1, 3))):
        place, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 4))
        text = text[:place] + data.draw(st.sampled_from(pieces)) + text[place + cut :]
    basis = outcome(text)
    assert basis is None or np.isfinite(basis).all()
