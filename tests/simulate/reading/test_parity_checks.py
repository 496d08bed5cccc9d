"""Matrices of parity checks, however they were saved."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import SEED, command, frames, shared_file
from matlab_files import add_object, save_mat_73
from scipy import io, sparse

import simulate
from simulate.coded.codes.own import checked_code

H = np.array(
    [
        [1, 1, 0, 1, 1, 0, 0, 0],
        [1, 0, 1, 1, 0, 1, 0, 0],
        [0, 1, 1, 1, 0, 0, 1, 0],
        [1, 1, 1, 0, 0, 0, 0, 1],
    ]
)
LISTS = [np.flatnonzero(row) for row in H]
ENTRIES = np.argwhere(H)


def text_of(rows, gap=" "):
    return "".join(gap.join(map(str, row)) + "\n" for row in rows)


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["code/H"], file["code/n"] = H.astype(bool), 8


def with_a_string(path):
    io.savemat(path, {"H": sparse.csc_array(H * 1.0)})
    add_object(path, "note")


WRITERS = {
    "h.npy": lambda path: np.save(path, H.astype(bool)),
    "h.npz": lambda path: np.savez(path, G=1 - H, H=H, n=8),
    "csr.npz": lambda path: sparse.save_npz(path, sparse.csr_matrix(H)),
    "coo.npz": lambda path: sparse.save_npz(path, sparse.coo_array(H)),
    "dense.mat": lambda path: io.savemat(path, {"code": {"checks": H, "name": "mine"}}),
    "four.mat": lambda path: io.savemat(path, {"A": sparse.csc_array(H * 1.0)}, format="4"),
    "string.mat": with_a_string,
    "hdf5.mat": lambda path: save_mat_73(path, {"H": H * 1.0}),
    "sparse.mat": lambda path: save_mat_73(path, {"H": sparse.csc_array(H * 1.0)}),
    "h.h5": hdf5,
    "h.nc": lambda path: xr.DataArray(H, name="checks").to_netcdf(path),
    "floats.txt": lambda path: np.savetxt(path, H),
    "pandas.csv": lambda path: pd.DataFrame(H).to_csv(path),
    "h.xlsx": lambda path: pd.DataFrame(H).to_excel(path),
    "h.mtx": lambda path: io.mmwrite(path, sparse.coo_array(H)),
    "dense.mtx": lambda path: io.mmwrite(path, H),
}
TEXTS = {
    "sizes": "4 8\n" + text_of(H),
    "joined": text_of(H, ""),
    "windows": "\ufeffMy code\r\n" + text_of(H, ";").replace("\n", "\r\n"),
    "brackets": f"H = {H.tolist()}",
    "from 1": text_of(bits + 1 for bits in LISTS),
    "from 0": text_of(LISTS, ","),
    "padded": text_of([*(bits + 1), 0] for bits in LISTS),
    "entries": text_of([*(place + 1), 1] for place in ENTRIES),
    "pairs": "row,col\n" + text_of(ENTRIES, ","),
    "octave": "# name: H\n# type: sparse matrix\n# nnz: 16\n# rows: 4\n# columns: 8\n"
    + text_of([*(place + 1), 1] for place in ENTRIES),
    "logical": "# name: H\n# type: bool matrix\n# ndims: 2\n 4 8\n" + text_of(H.T.reshape(-1, 1)),
}


@pytest.mark.parametrize("name", [*WRITERS, *TEXTS])
def test_one_matrix_in_every_form(name):
    if name in WRITERS:
        WRITERS[name](name)
    else:
        Path(name).write_bytes(TEXTS[name].encode())
    assert simulate.own_ldpc(name) == simulate.own_ldpc(H)


def test_lists_of_checks_in_python():
    assert simulate.own_ldpc([(bits + 1).tolist() for bits in LISTS]) == simulate.own_ldpc(H)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("h.txt", "", "no rows of numbers"),
        ("h.txt", "1 0 1 1\n0 1 1\n", "not of one length"),
        ("h.txt", "1 0 0.5\n", "no whole number"),
        ("h.txt", "0 1 0 -1\n2 0 0 0\n", "base matrix"),
        ("h.txt", "0 0 0 0\n0 1 2 3\n", "none twice"),
        ("h.txt", text_of(ENTRIES + 1), "row,column"),
        ("h.qc", "4 2 3\n0 1 0 -1\n", "calls for 2 more"),
        ("h.qc", "2 1 99999999\n0 1\n", "the limits are"),
    ],
)
def test_refusals(name, text, cause):
    Path(name).write_text(text)
    with pytest.raises(simulate.InputError, match=cause):
        simulate.own_ldpc(name)


def test_the_shared_files():
    folder = shared_file("code-files")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "n" in expected:
            fec = simulate.own_ldpc(folder / name)
            assert fec.sizes == (expected["k"], expected["n"]), name
            assert fec == simulate.own_ldpc(folder / expected.get("matrix", name))


def test_a_punctured_base_matrix_runs_and_says_its_sizes(capsys):
    Path("h.qc").write_text("5 3 3\n\n0 1 0 -1 2\n2 0 0 0 1\n1 -1 -1 0 0\n\n0 1 1 1 1\n")
    matrix, punctured = checked_code("h.qc")
    assert (np.flatnonzero(matrix.toarray()[0]).tolist(), punctured) == ([0, 4, 6, 14], [0, 1, 2])
    flags = (
        "--code vblast --M 1 --N 1 --fading awgn --fec h.qc --snr 15 --max-frames 500 --out r.nc"
    )
    assert command("simulate.run", *flags.split()) == 0
    assert all("n = 12, k = 6" in text for text in capsys.readouterr())
    assert simulate.load("r.nc").errors == 0
    same = simulate.own_ldpc(matrix, punctured=range(3))
    assert same == simulate.own_ldpc("h.qc") != simulate.own_ldpc(matrix)


def test_more_checks_than_bits():
    words = np.array(list(np.ndindex(2, 2, 2, 2)))[1:] @ H % 2
    assert simulate.own_ldpc(words).sizes == (4, 8)
    redundant = np.vstack([H, H[0] ^ H[1]])
    with pytest.warns(simulate.CodeWarning, match="n = 5 and k = 1; for that with n = 8 and k = 4"):
        simulate.own_ldpc(redundant.T)
    assert simulate.own_ldpc(redundant.T, transpose=True) == simulate.own_ldpc(redundant)


def test_an_odd_length_names_its_remedy():
    with pytest.raises(simulate.InputError, match="bpsk and M = 1"):
        simulate.Link(code="vblast", fec=H[:3, :7])


@pytest.mark.long
def test_a_code_like_dvb_s2s_of_64800_bits():
    """Three ones for each message bit, and a staircase. Its wrong bits overflow 16 bits."""
    rng, k, m = np.random.default_rng(SEED), 48_600, 16_200
    rows = rng.integers(m // 3, size=(k, 3)) + m // 3 * np.arange(3)
    left = sparse.coo_array((np.ones(3 * k), (rows.ravel(), np.arange(k).repeat(3))))
    matrix = sparse.hstack([left, sparse.eye(m) + sparse.eye(m, k=-1)], "csr")
    sparse.save_npz("h.npz", matrix)
    code, bits = simulate.own_ldpc("h.npz").ldpc, rng.integers(2, size=(2, k))
    words = code.encode(bits)
    assert not (matrix @ words.T % 2).any()
    np.testing.assert_array_equal(words[:, :k], bits)

    def upside_down(y, H, noise_variance):
        return -np.hstack([y.real, y.imag])

    link = {"code": "vblast", "M": 1, "N": 1, "fading": "awgn", "fec": "h.npz", "out": "r.nc"}
    simulate.sweep(snr_db=[0, 12], decoders="ml", **link, **frames(8))
    with pytest.warns(simulate.CodeWarning):
        results = simulate.sweep(snr_db=12, decoders=upside_down, **link, **frames(8))
    assert results.fer[0].values.tolist() == [1, 0]
    assert results.ber[1, 1] > 0.75
