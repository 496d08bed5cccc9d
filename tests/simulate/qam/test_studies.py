"""QAM links as studies: their options, files, resuming, merging, varying and plots."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import assert_refused, assert_same_counts, command, frames, mostly_long, shared_file
from scipy.io import savemat

import simulate
from simulate.qam.codes import constructions
from simulate.results.links import split_links

STUDY = {"code": "vblast", "L": 2, "snr_db": [3, 30], "decoders": ["ml", "zf"]}


def test_resuming_merging_and_threads_change_nothing():
    whole = simulate.sweep(workers=1, **STUDY, **frames(4000))
    assert list(whole.sampler) == ["plain", "importance"]
    simulate.sweep(out="r.nc", **STUDY | {"decoders": "zf"}, **frames(2500))
    resumed = simulate.sweep(out="r.nc", workers=3, **STUDY, **frames(4000))
    assert_same_counts(whole, resumed)
    other = simulate.sweep(seed=1, **STUDY, **frames(4000))
    merged = simulate.merge_results(["r.nc", other]).sel(decoder=whole.decoder)
    np.testing.assert_allclose(merged.ber, (whole.ber + other.ber) / 2)
    assert simulate.sweep(**json.loads(whole.attrs["study"])).identical(whole)
    with pytest.raises(simulate.InputError, match="modulation is qpsk there and 16qam here"):
        simulate.sweep(out="r.nc", modulation="16qam", **STUDY)


@pytest.mark.long
def test_ebn0_over_modulations(capsys):
    words = "--code alamouti --vary modulation=qpsk,16qam --ebn0 0,4 --max-frames 2000 --plot r.svg"
    assert command("simulate.run", *words.split()) == 0
    assert "Eb/N0" in capsys.readouterr().out
    results = simulate.load("results.nc")
    own = results.sel(modulation="16qam").dropna("snr_db", subset=["ber"])
    np.testing.assert_allclose(own.snr_db, np.array([0, 4]) + 10 * np.log10(4))
    assert list(own.ebn0_db) == [0, 4]
    same = simulate.sweep(
        code="alamouti", modulation="16qam", snr_db=own.snr_db.values, max_frames=2000
    )
    assert same.ber.values.tolist() == own.ber.values.tolist()
    assert command("simulate.run", *words.replace("2000", "4000").split()) == 0
    assert simulate.sweep(**json.loads(results.attrs["study"])).ber.equals(results.ber)
    axis = simulate.plot_results(results).axes[0]
    assert (axis.get_ylabel(), "each receive antenna" in axis.get_xlabel()) == (
        "bit error rate",
        True,
    )
    assert [list(own.lines[0].get_xdata()) for own in axis.containers] == [[0, 4]] * 2
    assert ",margin,modulation,ber,ber_standard_error," in simulate.export_csv(results)


@pytest.mark.long
def test_a_lattice_code_and_a_qam_code_in_one_result():
    study = {"vary": {"code": ["lattice", "golden"]}, "T": 1, "rate": 8, "L": 2, "combining": "ir"}
    study |= {"snr_db": [10, 14], "decoders": "timeout", "modulation": "qpsk", "out": "r.nc"}
    simulate.sweep(**study, **frames(1000))
    results = simulate.sweep(**study, **frames(2000))
    assert results.ber.isnull().values.tolist() == [[[True] * 2], [[False] * 2]]
    np.testing.assert_allclose(*results.outage)
    assert list(simulate.compare_results(results).link_name) == ["code = lattice", "code = golden"]
    assert len(simulate.plot_results(results, panels=["fer", "ber"]).axes) == 2


def test_the_snr_for_a_bit_error_rate():
    results = simulate.sweep(code="vblast", M=1, N=1, snr_db=[20, 25, 30], **frames(10_000))
    needed = simulate.required_snr(results, ber=0.00157368)
    assert (
        abs(needed.required_snr_db - 25)
        < 2.3 * (needed.required_snr_db_high - needed.required_snr_db_low) / 2
        < 1
    )


@pytest.mark.parametrize("suffix", mostly_long(["npy", "npz", "mat", "txt"], quick=(2,)))
def test_a_code_from_a_file(suffix):
    matrices, path = 3 * constructions.alamouti(), Path(f"mine.{suffix}")
    writers = {
        "npy": lambda: np.save(path, matrices),
        "npz": lambda: np.savez(path, code=matrices),
        "mat": lambda: savemat(path, {"code": matrices.transpose(1, 2, 0)}),
        "txt": lambda: path.write_text(str(matrices.tolist())),
    }
    writers[suffix]()
    study = {"snr_db": [4, 6], "decoders": "ml", **frames(2000)}
    results = simulate.sweep(code=path, out="r.nc", **study)
    assert_same_counts(results, simulate.sweep(code="alamouti", **study))
    assert simulate.sweep(code=matrices, out="r.nc", **study).identical(results)
    path.unlink()
    assert simulate.compare_results("r.nc").exponent == 4
    assert simulate.replay("r.nc", frame=3, snr_db=4).x.shape == (1, 2, 2)
    with pytest.raises(simulate.InputError, match="code is matrices"):
        simulate.sweep(code=matrices[:2], out="r.nc", **study)


def test_the_published_golden_code():
    study = {"snr_db": 10, "decoders": "ml", **frames(40_000)}
    theirs = simulate.sweep(code=shared_file("lattices/goldencode.txt"), **study)
    ours = simulate.sweep(code="golden", **study)
    assert abs(theirs.fer - ours.fer) < 4.5 * 2**0.5 * ours.fer_standard_error < 0.15 * ours.fer
    assert simulate.compare_results(theirs).exponent == 4


def test_a_registered_code_loads_without_its_class():
    @simulate.register
    class Repeated(simulate.SpaceTimeCode):
        name, paired = "repeated", True

        def matrices(self, M):
            return [np.eye(M), 1j * np.eye(M)]

    results = simulate.sweep(code="repeated", modulation="bpsk", snr_db=0, **frames(2000))
    del simulate.Code.kinds["repeated"]
    xr.testing.assert_allclose(simulate.merge_results([results]).ber, results.ber)
    assert simulate.compare_results(results).exponent == 4


def test_a_failed_frame_is_replayed():
    link = {"code": "golden", "modulation": "16qam", "L": 2, "blocks": 2, "channel": "short-term"}
    results = simulate.sweep(snr_db=8, decoders="sic", **link, **frames(200))
    failed = simulate.failed_frames(results)
    assert failed.sizes["frame"] == results.errors.item() > 0
    frame = simulate.replay(results, frame=failed.frame[0].item())
    assert list(frame.decision) == ["NACK", "NACK (wrong)"]
    assert (frame.found != frame.sent).any("symbol").all() and frame.wrong_bits > 0
    signal = np.sqrt(10**0.8 / 2) * xr.dot(frame.H, frame.x, dim="transmit")
    np.testing.assert_allclose(frame.y - frame.noise, signal.transpose(*frame.y.dims))
    assert len(np.unique(frame.H.isel(receive=0, transmit=0))) == 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--code vblast --M 3 --decoder zf", "raise N, or use ml or mmse"),
        ("--code vblast --M 3 --L 2 --decoder zf", "it has 4"),
        ("--code vblast --L 2 --combining ir", "use the combining chase"),
        ("--code perfect --M 3 --L 2 --combining ir", "L = 2 does not divide the 3"),
        ("--code vblast --blocks 2", "a code with more columns"),
        ("--code golden --M 3", "needs M = 2, not 3"),
        ("--code perfect --M 5", "needs M = 2 or 3 or 4"),
        ("--code golden --rate 8", "golden with qpsk has rate = 4"),
        ("--code golden --T 3", "T follows from the code"),
        ("--code golden --r 1", "has a fixed rate"),
        ("--code golden --lattice e8", "lattice is for the lattice code"),
        ("--code golden --decoder timeout:limit=theorem", "give the limit in nodes"),
        ("--code golden --decoder ml:margin=1", "only with ack=outage"),
        ("--code golden --decoder kbest:k=0", "k must be a whole number"),
        ("--code golden --modulation 32qam", "unknown modulation"),
        ("--code golden --snr 3 --ebn0 3", "both given"),
        ("--code gloden", "did you mean 'golden'"),
        ("--code missing.txt", "cannot read missing.txt"),
        ("--modulation qpsk", "give a code such as vblast"),
        ("--decoder ml", "or a lattice decoder such as sphere"),
        ("--r 1 --ebn0 3", "needs a fixed rate"),
    ],
)
def test_what_makes_no_sense_is_refused(capsys, words, cause):
    assert_refused(capsys, "simulate.run", words.split(), cause)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (np.eye(4), "this one is 4 x 4"),
        (np.ones((2, 2, 2)), "only 1 of the code's 2 matrices"),
        ([[[1, np.nan]]], r"entry \(1, 1, 2\) of the code"),
        ([[[1, 2]], [[1]]], "rows of one length"),
    ],
)
def test_a_bad_code_is_refused(code, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(code=code)


def test_links_of_different_codes_are_named_by_what_they_have():
    results = simulate.sweep(
        vary={"code": ["lattice", "alamouti"]}, snr_db=10, decoders="dfe", max_frames=100
    )
    names = split_links(results).names()
    assert [name for name in names if "None" in name or "reduction" in name] == []
    assert ["lattice" in name for name in names] == [True, False]
