import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from helpers import shared_file
from hypothesis import given
from hypothesis import strategies as st

import simulate

BASIS = np.array([[2, 0, -1.5], [0.25, 1, 0], [0, 1250, 3]])
CLEAN = "2,0,-1.5\n0.25,1,0\n0,1250,3\n"
TEXTS = {
    "csv": CLEAN,
    "spaces": "# a basis\n  2 0   -1.5\n.25 1 0 % second\n0 1.25e3 3",
    "comma and space": CLEAN.replace(",", ", "),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "sep=;\n2;0;-1,5\n0,25;1;0\n0;1.250,0;3\n",
    "decimal commas and spaces": "2,0 0,0 -1,5\n0,25 1,0 0,0\n0,0 1250,0 3,0\n",
    "quoted decimal commas": '2,0,"-1,5"\n"0,25",1,0\n0,1250,3\n',
    "thousands": '2,0,-1.5\n0.25,1,0\n0,"1,250",3\n',
    "title and header": "My lattice [m], 2026\n,,\nx1,x2,x3\n"
    + CLEAN.replace("\n", "\n\n")
    + "end\n",
    "padded": ",2,0,-1.5,,\n,0.25,1,0,,\n,0,1250,3,,\n,,,,,\n",
    "row names": "name,x,y,z\nb1,2,0,-1.5\nb2,0.25,1,0\nb3,0,1250,3\n",
    "pandas": ",0,1,2\n0,2,0,-1.5\n1,0.25,1,0\n2,0,1250,3\n",
    "sizes first": "3 3\n2 0 \N{MINUS SIGN}3/2\n1/4 1 0\n0 1250 3\n",
    "fplll": "[[2 0 -1.5 ]\n[0.25 1 0]\n[0 1250\n 3]\n]\n",
    "matlab": "% G\nG = [2, 0, -1.5; ...\n 0.25 1 0\n 0 1250 3];\n",
    "matlab transposed": "[2 .25 0; 0 1 1250; -1.5 0 3]'",
    "numpy": repr(BASIS),
    "json": str(BASIS.tolist()),
    "mathematica": "(* G *) {{2, 0, -3/2}, {0.25`16., 1, 0},\n {0, 1.25*^3, 3}}",
}


def read(content, name="basis.txt", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return simulate.read_lattice(name, **options)


@pytest.mark.parametrize("form", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")],
)
def test_text_however_it_was_saved(form, encoding, newline):
    np.testing.assert_array_equal(read(TEXTS[form].replace("\n", newline).encode(encoding)), BASIS)


def test_a_legacy_code_page_and_columns():
    np.testing.assert_array_equal(
        read(f"R\xe9seau\n{CLEAN}".encode("cp1252"), columns=True), BASIS.T
    )


def test_binary_files():
    np.save("a.npy", np.asfortranarray(BASIS))
    scipy.io.savemat("b.mat", {"G": BASIS, "n": 3, "name": "mine"}, do_compression=True)
    scipy.io.savemat("c.mat", {"G": scipy.sparse.csc_matrix(BASIS)})
    scipy.io.savemat("d.mat", {"G": BASIS}, format="4")
    for name in ("a.npy", "b.mat", "c.mat", "d.mat"):
        np.testing.assert_array_equal(simulate.read_lattice(name), BASIS)
    scipy.io.savemat("two.mat", {"G": BASIS, "H": np.eye(2)})
    np.testing.assert_array_equal(simulate.read_lattice("two.mat", variable="G"), BASIS)
    with pytest.raises(ValueError, match=r"2 matrices \(G, H\)"):
        simulate.read_lattice("two.mat")
    for name in ("a.npy", "b.mat"):
        with pytest.raises(ValueError, match="damaged"):
            read(Path(name).read_bytes()[:150], name)


def test_nothing_is_unpickled():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    np.save("trap.npy", np.array([[Trap()]]), allow_pickle=True)
    with pytest.raises(ValueError, match="Python objects"):
        simulate.read_lattice("trap.npy")
    assert not Path("sprung").exists()


def test_space_time_matrices():
    text = "{{{1}, {0}}, {{I}, {0}}, {{0}, {2. - 0.5*I}}, {{-I/2}, {3 I}}}"
    np.testing.assert_array_equal(
        read(text), [[1, 0, 0, 0], [0, 0, 1, 0], [0, 2, 0, -0.5], [0, 0, -0.5, 3]]
    )
    with pytest.raises(ValueError, match="2 x 1, but the link has M = 1"):
        read(text, antennas=1)


@pytest.mark.parametrize(
    ("name", "norm"), [("e8.csv", 2), ("bw16.csv", 16), ("leech.csv", 32), ("goldencode.txt", 5)]
)
def test_published_files(name, norm):
    basis = simulate.read_lattice(shared_file(f"lattices/{name}"))
    assert np.square(simulate.shortest_vector(basis)).sum() == pytest.approx(norm)
    if "golden" in name:
        parts = (np.random.default_rng(0).integers(-1, 2, (500, 8)) @ basis).reshape(-1, 2, 2, 2)
        squares = np.abs(np.linalg.det(parts[:, :, 0] + 1j * parts[:, :, 1])) ** 2
        assert squares[parts.any(axis=(1, 2, 3))].min() == pytest.approx(5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no rows of numbers"),
        ("1 2\n2 4", "2 x 2 basis is singular"),
        ("1 2 3\n4 5\n6 7 8", "line 2 has 2 entries, but line 1 has 3"),
        ("[[1 2][3]]", "row 2 has 1 entries"),
        ("1 2\n3 4\n5 7", "3 x 2"),
        ("1,0,0\n0,,1\n0,1,0", "line 2, entry 2 is empty"),
        ("1,0,0\n0,1,nan\n0,0,1", "line 2, entry 3 holds 'nan'"),
        ("1,0,0\n0,1,0\n0,0,1-Feb", "'1-Feb'"),
        ("#DIV/0!,0,0\n0,1,0\n0,0,1", "line 1, entry 1 holds '#DIV/0!'"),
        ("1,234;0\n0;1", "thousands separator"),
        ("1,5;0\n0;1.5", "mixes"),
        ("{{Cos[2], 0}, {0, 1}}", "nothing is evaluated"),
        ("[1 0; 0 system('x')]", "nothing is evaluated"),
        ("A = [1 0; 0 1]; B = [2 0; 0 2];", "keep one matrix"),
        ("[[1 0]\n[0 1", "never closed"),
        ("[" * 5000 + "1", "three deep"),
        ("[1 1i; 0 1]", "complex"),
        ("1 " * 200 + "\n", "limit is 128"),
        (b"PK\x03\x04", "workbook"),
        (bytes(range(256)), "not a text file"),
        (b"0" * (9 << 20), "over 8 MB"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_files_name_the_cause(content, cause):
    with pytest.raises(ValueError, match=cause):
        read(content)


@given(
    st.sampled_from(list(TEXTS.values())),
    st.integers(0, 60),
    st.text("[]{}();,.'\"*I1e- \n", max_size=4),
)
def test_damage_gives_a_basis_or_a_clear_error(text, place, noise):
    try:
        basis = read(text[:place] + noise + text[place + 1 :])
    except simulate.InputError as error:
        assert "\n" not in str(error)
    else:
        assert len(basis) <= basis.shape[1]
