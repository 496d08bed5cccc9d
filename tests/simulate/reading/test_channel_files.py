"""Files of channels are read rightly, or refused by name."""

import json
import tracemalloc
import warnings
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import xarray as xr
from helpers import (
    SEED,
    SHARED,
    assert_rate,
    assert_refused,
    command,
    frames,
    mostly_long,
    shared_file,
)
from matlab_files import save_mat_73
from scipy.io import savemat
from scipy.stats import norm

import simulate
from dmtkit._support.checks import InputError
from dmtkit.fading import standard_channels
from simulate.fading.channels import read_channels

RNG = np.random.default_rng(SEED)
TALL, SQUARE, OTHER = (standard_channels(RNG, (60, N, 2)) for N in (3, 2, 3))
POSITIONS = RNG.random((60, 3))
LISTED = SHARED / "channel-files/expected.json"
EXPECTED = json.loads(LISTED.read_text()) if LISTED.exists() else {}
QUICK = {"code": "vblast", "snr_db": 0, "decoders": "mmse"} | frames(200)
pytestmark = pytest.mark.filterwarnings("ignore:.*too few channels")


def read(path, like, **options):
    return np.asarray(read_channels(path, N=like.shape[1], M=like.shape[2], **options))


def cells(matrices):
    result = np.empty(len(matrices), object)
    result[:] = list(matrices)
    return result


def hdf5(**arrays):
    def write(path):
        with h5py.File(path, "w") as file:
            for name, values in arrays.items():
                file[name.replace("__", "/")] = values

    return write


def named(values, *dims):
    return lambda path: xr.Dataset({"H": (dims, values)}).to_netcdf(path, auto_complex=True)


def mat(**variables):
    return lambda path: savemat(path, variables)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_shared_files(name):
    case, path = EXPECTED[name], shared_file(f"channel-files/{name}")
    right = np.load(path.with_name("right.npz"))[case["holds"]]
    options = case.get("options", {}) | case.get("needs", {})
    if cause := case.get("refuse") or case.get("may_refuse"):
        with pytest.raises(InputError, match=cause[-22:]):
            read(path, right)
        return
    if "needs" in case:
        with pytest.raises(InputError, match=rf"{options['variable']} \(\d+ x"):
            read(path, right)
    if options.get("normalise"):
        right = right / np.sqrt(np.mean(np.abs(right) ** 2))
    np.testing.assert_allclose(read(path, right, **options), right, rtol=1e-6)


READ = {
    "record.nc": (named(SQUARE.swapaxes(1, 2), "record", "tx", "rx"), SQUARE),
    "capital.nc": (named(SQUARE.transpose(2, 1, 0), "Tx", "Rx", "N"), SQUARE),
    "antennas.nc": (named(SQUARE.transpose(2, 0, 1), "tx_antenna", "n", "rx_antenna"), SQUARE),
    "ones.npy": (lambda path: np.save(path, TALL[None, :, None, :, None]), TALL),
    "tones.npy": (lambda path: np.save(path, TALL.reshape(3, 4, 5, 3, 2)), TALL),
    "tones.mat": (mat(H=TALL.reshape(12, 5, 3, 2).transpose(2, 3, 0, 1)), TALL),
    "parts.npy": (lambda path: np.save(path, np.stack([TALL.real, TALL.imag], 3)), TALL),
    "cells.mat": (mat(H=cells(TALL)), TALL),
    "nested.mat": (mat(data={"run": {"H": TALL, "who": "me"}}, positions=POSITIONS), TALL),
    "records.mat": (mat(s=np.array([(H, 1.0) for H in TALL], [("H", "O"), ("t", "O")])), TALL),
    "column.mat": (mat(s={"h": TALL[:, :, 0]}, positions=POSITIONS), TALL[:, :, :1]),
    "struct.mat": (lambda path: save_mat_73(path, {"s": {"H": TALL, "at": POSITIONS}}), TALL),
    "list.mat": (lambda path: save_mat_73(path, {"H": list(TALL), "note": "a b"}), TALL),
    "groups.h5": (hdf5(day__H=TALL, day__positions=POSITIONS), TALL),
    "parts.h5": (hdf5(H__real=TALL.real, H__imag=TALL.imag), TALL),
}


@pytest.mark.parametrize("name", READ)
def test_what_is_clear_is_read(name):
    write, right = READ[name]
    write(name)
    np.testing.assert_array_equal(read(name, right), right)


def with_a_gap(path):
    real = np.where(TALL.real > 1.5, np.nan, TALL.real)
    parts = {"re": (("n", "rx", "tx"), real), "im": (("n", "rx", "tx"), TALL.imag)}
    xr.Dataset(parts).to_netcdf(path, encoding={"re": {"_FillValue": -9.0}})


REFUSED = {
    "case.mat": (mat(H=TALL, h=OTHER), r"H \(60 x 3 x 2\), h \(60 x 3 x 2\).*--variable"),
    "relay.npz": (lambda path: np.savez(path, H_sr=TALL, H_si=OTHER), "H_sr .*, H_si"),
    "real.npz": (lambda path: np.savez(path, H_sr=TALL.real, H_si=TALL.imag), "H_sr .*, H_si"),
    "text.npy": (lambda path: np.save(path, TALL.astype(str)), "holds text"),
    "text.mat": (lambda path: save_mat_73(path, {"H": "1 2 3 4 5 6"}), "holds text"),
    "mask.npy": (lambda path: np.save(path, TALL.real > 0), "True and False"),
    "gap.nc": (with_a_gap, "missing values"),
    "ragged.mat": (mat(H=cells([TALL[0], TALL[1, :2], TALL[2]])), r"H\{1\} \(3 x 2\), H\{2\}"),
    "ends.npy": (lambda path: np.save(path, np.ones((3, 2, 3, 2), complex)), "either end.*--axes"),
    "swapped.nc": (named(TALL, "n", "tx", "rx"), "swap"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_unclear_is_refused_by_name(name):
    write, cause = REFUSED[name]
    write(name)
    with pytest.raises(InputError, match=cause):
        read(name, TALL)


def test_the_flags_settle_it_and_the_run_says_what_it_took(capsys):
    savemat("two.mat", {"s": {"up": 1e-3 * SQUARE.swapaxes(1, 2), "down": SQUARE}})
    words = ["--code", "vblast", "--fading", "two.mat", "--snr", 0, "--max-frames", 200]
    assert_refused(capsys, "simulate.run", words, "s.up (60 x 2 x 2), s.down (60 x 2 x 2)")
    assert_refused(capsys, "simulate.run", [*words, "--variable", "H"], "none of its variables")
    assert_refused(capsys, "simulate.run", ["--normalise"], "is for your own channels")
    words += ["--variable", "up", "--axes", "n,tx,rx", "--normalise", "--decoder", "mmse"]
    assert command("simulate.run", *words) == 0
    power = np.mean(np.abs(SQUARE) ** 2)
    said = f"s.up in two.mat, 60 x 2 x 2 as n,tx,rx, mean power {1e-6 * power:.4g}, scaled to 1"
    assert said in capsys.readouterr().err
    clean = simulate.sweep(fading=SQUARE / np.sqrt(power), **QUICK)
    assert simulate.load("results.nc").ber.item() == clean.ber.item()


def test_shadowing_does_not_hide_a_wrong_power():
    rng = np.random.default_rng(SEED)
    shadowed = standard_channels(rng, (2000, 2, 2)) * 10 ** (rng.normal(0, 15, (2000, 1, 1)) / 20)
    with pytest.warns(simulate.ChannelWarning, match="mean power .* dB above.*--normalise"):
        simulate.sweep(fading=shadowed, **QUICK)
    with warnings.catch_warnings(action="error", category=simulate.ChannelWarning):
        simulate.sweep(fading=shadowed, normalise=True, **QUICK)


@pytest.mark.parametrize("N", mostly_long([64, 256]))
def test_many_receive_antennas(N):
    """With orthogonal columns of energy N, each bit meets an AWGN channel."""
    H = np.sqrt(N) * np.linalg.qr(standard_channels(np.random.default_rng(SEED), (50, N, 2)))[0]
    study = {"code": "vblast", "N": N, "snr_db": 10 * np.log10(2 / N), "decoders": ["ml", "zf"]}
    results = simulate.sweep(fading=H, seed=SEED, **study, **frames(3000))
    assert_rate(results, "ber", norm.sf(1))
    for link, remedy in (
        ({"code": "vblast", "N": N}, "give your own channels"),
        ({"N": N, "fading": H}, "use a QAM code"),
        ({"code": "vblast", "M": N, "fading": H.swapaxes(1, 2)}, "precoder"),
    ):
        with pytest.raises(InputError, match=remedy):
            simulate.sweep(**link)


def test_small_files_that_unpack_to_much_are_refused_unread():
    book = openpyxl.Workbook()
    for row in range(1, 400):
        book.active.cell(row, 16000, 1)
    book.save("wide.xlsx")
    savemat("bomb.mat", {"C": cells([np.zeros((1000, 1000))] * 10)}, do_compression=True)
    assert Path("bomb.mat").stat().st_size < 200_000
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="row 1 of a sheet lies past the limit"):
            simulate.read_lattice("wide.xlsx")
        for reader in (simulate.read_lattice, read_channels):
            with pytest.raises(InputError, match="unpacks to over"):
                reader("bomb.mat")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_lattices_come_through_the_same_reader():
    basis = np.triu(np.arange(1.0, 17).reshape(4, 4))
    save_mat_73("new.mat", {"s": {"B": basis, "note": "a basis"}})
    hdf5(code__B=basis[None])("basis.h5")
    for name in ("new.mat", "basis.h5"):
        np.testing.assert_array_equal(simulate.read_lattice(name), basis)
