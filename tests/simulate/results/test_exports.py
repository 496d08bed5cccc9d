import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
from helpers import command, frames

import simulate

pytestmark = pytest.mark.filterwarnings("error:these points are flagged")


@pytest.fixture(scope="module")
def results():
    return simulate.sweep(
        code="vblast", decoders=["zf", "ml"], ebn0_db=[0, 5], vary={"modulation": ["qpsk", "16qam"]}
    )


def expected(results, name):
    """Eb/N0s x curves, with the decoders of each link side by side."""
    curves = results[name].stack(curve=("modulation", "decoder")).transpose("curve", ...).values
    return np.array([curve[~np.isnan(curve)] for curve in curves]).T


@pytest.mark.long
def test_a_choice_of_columns(results):
    text = simulate.export_csv(results, "a.txt", columns="ber,decoder")
    table, whole = (pd.read_csv(io.StringIO(x)) for x in (text, simulate.export_csv(results)))
    assert table.equals(whole[["ber", "decoder"]])
    assert simulate.export_csv(results, "a.txt", columns=["ber", "decoder"]) == text
    with pytest.raises(simulate.InputError, match="did you mean 'fer'"):
        simulate.export_csv(results, columns="bler")


def test_a_table_for_pgfplots(results):
    text = simulate.export_pgfplots(results)
    table = pd.read_csv(io.StringIO(text), sep=" ", comment="#", index_col="ebn0_db")
    assert list(table.index) == [0, 5]
    assert list(table)[:2] == ["zf_modulation_qpsk_ber", "ml_modulation_qpsk_ber"]
    np.testing.assert_allclose(table, expected(results, "ber"))
    with pytest.raises(simulate.InputError, match="sampler is text"):
        simulate.export_pgfplots(results, columns="sampler")


def test_a_mat_file_hides_no_function_of_matlab():
    def bits(snr, rate, a):
        return np.log2(1 + snr * abs(a) ** 2)

    outage = simulate.outage(bits, channels={"a": (1, 1)}, snr_db=5, rate=1, rounds=2)
    simulate.export_mat(outage, "a.mat")
    stored = scipy.io.loadmat("a.mat", squeeze_me=True)
    assert "round" not in stored
    assert stored["arq_round"].tolist() == [1, 2]


@pytest.mark.long
def test_a_mat_file(results):
    simulate.save(results, "results.nc")
    for _ in range(2):
        assert command("simulate.export", "--out", "curves.mat") == 0
    stored = scipy.io.loadmat("curves.mat", squeeze_me=True)
    assert stored["curves"][-1] == "ml, modulation = 16qam"
    assert not {"warning", "gamma"} & set(stored)
    assert stored["ebn0_db"].tolist() == [0, 5]
    for name in ("ber", "fer_high", "frames"):
        np.testing.assert_array_equal(stored[name], expected(results, name))


@pytest.mark.long
@pytest.mark.parametrize(
    ("export", "name"), [(simulate.export_mat, "h.mat"), (simulate.export_pgfplots, "h.dat")]
)
def test_a_file_from_elsewhere_is_kept(results, export, name):
    scipy.io.savemat(name, {"H": np.eye(2)}, appendmat=False)
    before = Path(name).read_bytes()
    with pytest.raises(simulate.InputError, match="exists and is not"):
        export(results, name)
    assert Path(name).read_bytes() == before


@pytest.mark.long
def test_a_flag_is_never_lost():
    results = simulate.sweep(T=1, snr_db=60, decoders="coherent", **frames(20))
    with pytest.warns(UserWarning, match="coherent at 60 dB"):
        simulate.export_csv(results, columns="fer")
    with pytest.warns(UserWarning, match="coherent at 60 dB"):
        assert "# flagged: coherent at 60 dB" in simulate.export_pgfplots(results)
    simulate.export_mat(results, "a.mat", columns="fer")
    assert scipy.io.loadmat("a.mat")["trusted"].item() == 0


def test_the_outage_of_a_protocol():
    def direct(snr, rate, h):
        return np.log2(1 + snr * abs(h[:, 0, 0]) ** 2)

    result = simulate.outage(direct, channels={"h": (1, 1)}, snr_db=[10, 20], rate=1)
    text = simulate.export_pgfplots(result)
    table = pd.read_csv(io.StringIO(text), sep=" ", comment="#")
    np.testing.assert_allclose(table["direct_outage"], result.outage)
    assert simulate.export_csv(result).startswith("snr_db,")
