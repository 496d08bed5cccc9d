"""A real CRC: the blocks that it must not pass, and the floor that it leaves."""

import binascii
import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from helpers import SEED, assert_near, assert_rate, frames, mostly_long

import simulate
from simulate.coded.codes import crc

LINK = {"code": "vblast", "M": 1, "seed": SEED}


def passes(blocks, degree):
    return np.bitwise_xor.reduce(blocks * crc.syndromes(blocks.shape[1], degree), axis=1) == 0


def test_the_crcs_of_a_known_text():
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    # The second is the published check value of CRC-24/LTE-A.
    for degree, value in ((16, binascii.crc_hqx(b"123456789", 0)), (24, 0xCDE703)):
        found = crc.crc_of(bits, crc.POLYNOMIALS[degree])
        assert int("".join(map(str, found[0])), 2) == value
        block = np.hstack([bits, found])
        assert passes(block, degree).all()
        assert not passes(block ^ np.eye(block.size, dtype=int), degree).any()


@pytest.mark.parametrize(("k", "degree"), [(20, 6), (70, 6), (60, 11), (40, 16)])
def test_the_shares_of_light_errors_that_pass_are_those_of_brute_force(k, degree):
    for weight in (1, 2, 3):
        places = np.array(list(itertools.combinations(range(k), weight)))
        errors = np.zeros((len(places), k), np.int8)
        np.put_along_axis(errors, places, 1, axis=1)
        assert crc.pass_chances(k, degree)[weight] == pytest.approx(passes(errors, degree).mean())


def test_it_comes_off_the_rate_and_passes_a_share_of_the_blocks_that_are_all_noise():
    study = LINK | {"L": 2, "snr_db": -30, "decoders": "mmse"} | frames(20_000)
    perfect, real = (
        simulate.sweep(fec=f"nr:k=64,n=96{x}", **study).squeeze() for x in ("", ",crc=6")
    )
    assert real.rate == pytest.approx(perfect.rate.item() * 58 / 64)
    assert perfect.undetected_high == 0
    assert_rate(real, "undetected", 1 - (63 / 64) ** 2)
    assert real.fer == 1 == pytest.approx((real.undetected + real.nack.sel(round=2)).item())


@pytest.mark.parametrize("algorithm", ["min-sum", "sum-product"])
def test_an_undecided_block_does_not_pass(algorithm):
    fec = f"nr:k=256,n=320,rv=20,crc=16,algorithm={algorithm}"
    results = simulate.sweep(fec=fec, N=1, L=2, fading="awgn", snr_db=15, **LINK, **frames(50))
    assert (results.fer, results.nack.sel(round=1)) == (0, 1)


def test_nor_does_one_on_a_channel_of_zero():
    def blocked(rng, count):
        return (rng.random((count, 1, 1)) > 0.1) / 0.9**0.5

    link = {"N": 1, "L": 2, "channel": "short-term", "combining": "chase", "fading": blocked}
    results = simulate.sweep(fec="nr:k=40,n=96,crc=16", snr_db=15, **link, **LINK, **frames(10_000))
    assert_rate(results, "fer", 0.01, differs_from=2)


@pytest.mark.parametrize("algorithm", ["min-sum", "sum-product"])
def test_the_decoder_says_which_blocks_met_their_checks(algorithm):
    code, rng = simulate.NrLdpc(256, 320, algorithm=algorithm), np.random.default_rng(SEED)
    bits = np.array([rng.integers(2, size=256), np.zeros(256)])
    clean = 8 * (1 - 2.0 * code.encode(bits))
    llr = np.vstack([clean, np.zeros(320), rng.normal(size=320)])
    found, met = code.decode(llr, return_checks=True)
    assert met.tolist() == [True, True, False, False]
    np.testing.assert_array_equal(found[:2], bits)
    assert not code.decode(1 - 2.0 * code.encode(bits, rv=2), rv=2, return_checks=True)[1].any()


_FLOOR = LINK | {"N": 16, "L": 4, "snr_db": -9, "decoders": "mmse"}


@pytest.mark.parametrize(("degree", "count"), mostly_long([(6, 20_000), (11, 400_000)]))
def test_the_floor_of_weighted_frames_is_that_of_counting(degree, count):
    link = _FLOOR | {"fec": f"nr:k=48,n=64,crc={degree}"}
    plain = simulate.sweep(sampler="plain", **link, **frames(count))
    weighted = simulate.sweep(sampler="importance", **link, **frames(5000))
    assert weighted.fer_trusted
    for name in ("fer", "undetected", "ber", "late"):
        errors = [run[f"{name}_standard_error"].values for run in (weighted, plain)]
        assert_near(weighted[name].values, errors[0], plain[name].values, errors[1], differs_from=4)


@pytest.mark.parametrize("sampler", mostly_long(["importance", "levels"], quick=(0,)))
def test_the_floor_of_16_bits(sampler):
    """817,000 plain frames count 14 errors. Without the floor the rate is 4.6e-6."""
    results = simulate.sweep(
        fec="nr:k=48,n=64,crc=16",
        sampler=sampler,
        **_FLOOR,
        **frames(10_000 if sampler == "importance" else 100_000),
    ).squeeze()
    assert results.fer_low < 14 / 817_000 < results.fer_high
    most = results.nack[:3].sum().item() / 2**16
    assert 0.6 * most < results.undetected < most < results.fer


def test_a_file_of_format_5_keeps_its_graph_and_gains_its_floor():
    Path("r.nc").write_bytes((Path(__file__).parents[1] / "results/version-5-crc.nc").read_bytes())
    stored, link = xr.load_dataset("r.nc"), {"code": "vblast", "M": 1, "N": 16, "L": 3}
    link |= {"fec": "nr:k=304,n=320,crc=16", "decoders": "mmse", "snr_db": -5}
    again = simulate.merge_results(["r.nc"]).sel(snr_db=-5)
    assert "graph=1" in again.attrs["study"]
    assert again.undetected[1] < 1e-12 and stored.undetected[0, 1] == 0
    assert again.undetected[0] == pytest.approx(again.nack[0].sum().item() / 2**16, rel=0.01)
    failed = simulate.failed_frames("r.nc", snr_db=-12, decoder="mmse")
    assert failed.sizes["frame"] == stored.errors[0, 0] > 0
    with pytest.raises(simulate.InputError, match="graph=2"):
        simulate.merge_results(["r.nc", simulate.sweep(seed=1, **link, **frames(100))])
    with pytest.warns(simulate.CodeWarning, match="goes on with that"):
        extended = simulate.sweep(out="r.nc", **link, **frames(700))
    whole = simulate.sweep(
        **link | {"fec": f"{link['fec']},graph=1"}, sampler="importance", **frames(700)
    )
    assert extended.errors[0, 1] == whole.errors
    with pytest.raises(simulate.InputError, match="fec is"):
        simulate.sweep(out="r.nc", **link | {"fec": f"{link['fec']},graph=2"})


@pytest.mark.parametrize(
    ("options", "graph", "named"),
    [
        ("k=3840,n=15000,crc=16", 2, True),
        ("k=3840,n=15000", 1, False),
        ("k=308,n=320,crc=16", 2, True),
        ("k=309,n=320,crc=16", 1, False),
        ("k=1016,n=1500,crc=16", 2, True),
        ("k=4000,n=15990,crc=24", 1, False),
        ("k=256,n=512,graph=2", 2, False),
        ("k=256,n=512,graph=1", 1, True),
        ("k=4000,n=20000,graph=1", 1, True),
    ],
)
def test_the_graph_follows_the_payload(options, graph, named):
    fec = simulate.Link(code="vblast", M=1, modulation="bpsk", fec=f"nr:{options}").fec
    assert (fec.ldpc.graph, "graph" in fec.spec) == (graph, named)


def test_graphs_may_differ_between_varied_links():
    study = LINK | {"fec": "nr:k=308,n=320,crc=16", "snr_db": 5} | frames(20)
    results = simulate.sweep(out="r.nc", vary={"fec.k": [300, 400]}, **study)
    assert simulate.merge_results([results]).sizes["fec.k"] == 2
    assert simulate.sweep(vary={"fec.graph": [1, 2]}, **study)["fec.graph"].values.tolist() == [
        1,
        2,
    ]
    with pytest.raises(simulate.InputError, match="graph 2 holds at most 3840"):
        simulate.NrLdpc(4000, 8000, graph=2)
