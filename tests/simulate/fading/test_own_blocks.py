"""The user's channels with an axis of blocks, such as subcarriers."""

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, assert_rate, frames

import simulate
from dmtkit.fading import standard_channels
from simulate.fading.frame_channel import channel_of

LINK = {"code": "vblast", "M": 1, "N": 1, "fec": "nr:k=40,n=96", "snr_db": 10, "seed": SEED}
FLAT = standard_channels(np.random.default_rng(SEED), (40_000, 1, 1, 1)).repeat(4, axis=1)


def flat(rng, count):
    return standard_channels(rng, (count, 1, 1, 1)).repeat(4, axis=1)


@pytest.fixture(scope="module")
def one_block():
    results = simulate.sweep(**LINK, **frames(20_000))
    return results.fer.item(), results.fer_standard_error.item()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "fading",
    [
        simulate.read_channels(FLAT.T, axes="tx,rx,block,n"),
        xr.DataArray(FLAT, dims=("drop", "subcarrier", "rx", "tx")),
        flat,
        lambda rng, count: flat(rng, count)[:, None],
    ],
    ids=["axes", "names", "function", "function with rounds"],
)
def test_flat_channels_gain_no_diversity(fading, one_block):
    assert_rate(simulate.sweep(fading=fading, blocks=4, **LINK, **frames(5000)), "fer", *one_block)


@pytest.mark.parametrize(("fading", "L"), [(FLAT, 1), (flat, 2)])
def test_without_the_axis_there_is_a_warning(fading, L):
    with pytest.warns(simulate.ChannelWarning, match="drawn apart"):
        simulate.sweep(fading=fading, blocks=4, L=L, **LINK, **frames(10))


def test_blocks_are_evenly_spaced_and_rounds_follow_each_other():
    drop, time, block = np.ogrid[:5, :3, :8]
    np.save("h.npy", (100 * drop + 10 * time + block + 0j).transpose(2, 0, 1))
    fading = simulate.read_channels("h.npy", axes="block,n,round")
    link = simulate.Link(M=1, N=1, T=4, L=2, blocks=4, fading=fading)
    drawn = channel_of(link).draw(300, np.random.default_rng(SEED)).real.reshape(300, 8)
    assert (drawn - drawn[:, :1] == [0, 2, 4, 6, 10, 12, 14, 16]).all()
    assert set(drawn[:, 0] % 100) == {0, 1, 10, 11}
    with pytest.raises(simulate.InputError, match="longer axis block"):
        simulate.Link(M=1, N=1, T=16, blocks=16, fading=fading)


def test_a_file_keeps_the_axis_and_counts_realisations():
    fading = simulate.read_channels(FLAT[:100], axes="n,block,rx,tx", normalise=True)
    with pytest.warns(simulate.ChannelWarning, match="too few channels"):
        simulate.sweep(fading=fading, blocks=4, out="r.nc", **LINK, **frames(1000))
    assert "too few channels" in simulate.merge_results(["r.nc"]).warning.item()
