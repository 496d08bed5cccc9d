"""The user's own channels, however they were saved."""

import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, assert_near, assert_rate, assert_refused, command, frames, mostly_long
from matlab_files import save_mat_73
from scipy.io import savemat

import simulate
from dmtkit.fading import standard_channels

H = (
    standard_channels(np.random.default_rng(SEED), (3000, 3, 2))
    .astype(np.complex64)
    .astype(complex)
)
STUDY = {"code": "vblast", "N": 3, "snr_db": 4, "decoders": "mmse"} | frames(2000)
DIMS = ("sample", "rx", "tx")


def netcdf(variables, **options):
    return lambda path: xr.Dataset(variables).to_netcdf(path, **options)


WRITERS = {
    "plain.npy": lambda path: np.save(path, H),
    "single.npy": lambda path: np.save(path, H.astype(np.complex64)),
    "swapped.npy": lambda path: np.save(path, H.astype(">c16")),
    "fortran.npy": lambda path: np.save(path, np.asfortranarray(H)),
    "last.npy": lambda path: np.save(path, H.transpose(1, 2, 0).copy()),
    "notes.npz": lambda path: np.savez(path, H=H, carrier=2.4e9, times=np.arange(3000), note={}),
    "packed.npz": lambda path: np.savez_compressed(path, H),
    "parts.npz": lambda path: np.savez(path, H_real=H.real, H_imag=H.imag),
    "matlab.mat": lambda path: savemat(
        path, {"H": H.transpose(1, 2, 0), "fc": 1.0}, do_compression=True
    ),
    "first.mat": lambda path: savemat(path, {"channel": H}),
    "large.mat": lambda path: save_mat_73(path, {"H": H.transpose(1, 2, 0), "site": "roof"}),
    "compound.nc": netcdf({"H": (DIMS, H)}, auto_complex=True),
    "parts.nc": netcdf({"re": (DIMS, H.real), "im": (DIMS, H.imag)}, format="NETCDF3_CLASSIC"),
    "axis.nc": netcdf({"H": ((*DIMS, "ri"), np.stack([H.real, H.imag], 3))}),
    "named.nc": netcdf({"H": (("tx", "sample", "rx"), H.transpose(2, 0, 1))}, auto_complex=True),
}


@pytest.fixture(scope="module")
def clean():
    return simulate.sweep(fading=H, **STUDY)


@pytest.mark.parametrize("name", mostly_long(WRITERS, quick=(0, 4, 7, 8, 10, 12)))
def test_every_file_gives_the_result_of_the_array(clean, name):
    WRITERS[name](name)
    assert simulate.sweep(fading=name, **STUDY).identical(clean)
    Path(name).write_bytes(Path(name).read_bytes()[:-3000])
    with pytest.raises(simulate.InputError, match=f"{name} is damaged or cut short"):
        simulate.sweep(fading=name, **STUDY)


@pytest.mark.long
def test_rayleigh_samples_agree_with_rayleigh():
    count, rng = 200_000, np.random.default_rng(SEED)
    np.save("many.npy", standard_channels(rng, (count, 2, 2)))
    study = {"T": 1, "rate": 6, "snr_db": 13, "channel": "short-term", "seed": SEED} | frames(
        30_000
    )
    study |= {"decoders": ["guarded:guard=auto", "coherent"], "sampler": "plain"}
    law = simulate.sweep(**study)
    for fading in ("many.npy", lambda rng, count: standard_channels(rng, (count, 2, 2))):
        own = simulate.sweep(fading=fading, **study)
        assert_rate(
            own,
            "fer",
            law.fer.values.ravel(),
            1.1 * law.fer_standard_error.values.ravel(),
            differs_from=2,
        )
        assert not own.outage_exact.any()
        assert_near(own.outage, own.outage_standard_error, law.outage.values)
        assert abs(own.guard_depth[0, 0, 0] - law.guard_depth[0, 0, 0]) < 0.6
        assert set(simulate.compare_results(own).verdict.values) == {"not applicable"}
    options = {key: study[key] for key in ("T", "rate", "snr_db", "channel", "seed")}
    assert simulate.tune_decoder(
        fading="many.npy", fer=0.08, frames=2000, b=0.6, max_limit=50, **options
    ).chosen


@pytest.mark.long
def test_a_result_knows_its_channels_and_stands_without_them(capsys):
    np.save("mine.npy", H)
    words = "--code vblast --N 3 --L 2 --snr 0,3 --decoder guarded:guard=auto --max-frames"
    assert command("simulate.run", "--fading", "mine.npy", *words.split(), 1000) == 0
    assert "samples:count=3000,id=" in capsys.readouterr().out
    Path("mine.npy").rename("moved.npy")
    assert command("simulate.compare", "results.nc", "--plot", "r.svg") == 0
    stored = simulate.load("results.nc")
    assert simulate.merge_results([stored]).guard_depth.equals(stored.guard_depth)
    with pytest.raises(simulate.InputError, match="give them again as `fading`"):
        simulate.replay(stored, snr_db=0, frame=5)
    assert simulate.replay(stored, snr_db=0, frame=5, fading=H).H.values[0, 0, 0] in H
    assert command("simulate.run", "--fading", "moved.npy", *words.split(), 3000) == 0
    capsys.readouterr()
    np.save("moved.npy", H[::-1])
    assert_refused(
        capsys, "simulate.run", ["--fading", "moved.npy", *words.split(), 4000], "fading is samples"
    )


def test_a_wrong_power_and_too_few_channels_are_warned_of():
    with warnings.catch_warnings(action="error", category=simulate.ChannelWarning):
        simulate.sweep(fading=H, **STUDY)
    with pytest.warns(
        simulate.ChannelWarning, match=r"mean power [34]\.\d+, not 1.*above.*leave it"
    ):
        simulate.sweep(fading=2 * H, **STUDY | {"snr_db": -2})
    with pytest.warns(
        simulate.ChannelWarning, match="too few channels for the error rates from 25 dB"
    ):
        results = simulate.sweep(fading=H, **STUDY | {"snr_db": [4, 25]})
    assert results.fer_trusted.values.tolist() == [[1, 0]]


def with_nan():
    spoilt = H.copy()
    spoilt[41, 2, 0] = np.nan
    return spoilt


@pytest.mark.parametrize(
    ("fading", "cause"),
    [
        (H.swapaxes(1, 2), "is 3000 x 2 x 3, but the link needs n x N x M = n x 3 x 2.*swap"),
        (H[:, :, 0], "is 3000 x 3, but"),
        (H[:0], "n at least 1"),
        (with_nan(), r"channel 42 of 3000 \(3 x 2\) holds \(nan\+0j\) in row 3, column 1"),
        (0 * H, "all 3000 channels are zero"),
        ([[["a"] * 2] * 3] * 4, "not complex numbers"),
        (lambda rng, count: H, r"shape \(3000, 3, 2\); the link needs"),
        (lambda rng, count: standard_channels(np.random.default_rng(), (count, 3, 2)), "same seed"),
        ("absent.npy", "cannot read the channels in absent.npy"),
        (Path(__file__), "is not a .npy, .npz, .mat, HDF5 or netCDF file"),
    ],
    ids=lambda x: x[:20] if isinstance(x, str) else "",
)
def test_bad_channels_are_refused_with_the_sizes(fading, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(fading=fading, **STUDY)


def test_an_ambiguous_file_is_refused():
    with pytest.raises(simulate.InputError, match="is 2 x 2 x 2, so either end may count"):
        simulate.sweep(fading=H[:2, :2], code="vblast")
    np.savez("two.npz", uplink=H, downlink=H)
    with pytest.raises(simulate.InputError, match=r"holds uplink \(3000 x 3 x 2\), downlink"):
        simulate.sweep(fading="two.npz", **STUDY)
