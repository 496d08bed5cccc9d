"""Transport blocks of 5G: their sizes, their bits, and links that an MCS sets up."""

import csv
import hashlib
from pathlib import Path

import numpy as np
import pytest
from helpers import SEED, assert_near, assert_refused, command, frames, mostly_long

import simulate

NO_FADING = {"M": 1, "N": 1, "fading": "awgn", "seed": SEED, "decoders": "mmse"}


def test_every_block_size():
    with (Path(__file__).parent / "block-size-vectors.csv").open() as lines:
        rows = [{key: int(value) for key, value in row.items()} for row in csv.DictReader(lines)]
    sizes = [row.pop("tbs") for row in rows]
    assert len(sizes) == 40
    assert [simulate.transport_block_size(**row) for row in rows] == sizes


# Hashes of what Sionna 2.2's TBEncoder sends without scrambling. The last has unequal shares.
@pytest.mark.parametrize(
    ("mcs", "table", "prbs", "symbols", "layers", "digest"),
    [
        (16, 1, 25, 12, 1, "63f1908a2602b17c"),
        (20, 1, 25, 12, 1, "45181091970a9abc"),
        (3, 1, 106, 11, 2, "d34466382105a1fc"),
        (4, 1, 25, 12, 1, "87bb726e9c010788"),
        (27, 2, 53, 7, 3, "425cfa3127bf7c8c"),
        (10, 3, 10, 6, 1, "40aa0fd4e0ac559f"),
        (22, 1, 31, 13, 4, "3e87a5bea7593310"),
    ],
)
def test_the_bits_are_sionnas_and_decode(mcs, table, prbs, symbols, layers, digest):
    block = simulate.TransportBlock(mcs, table=table, prbs=prbs, symbols=symbols, layers=layers)
    bits = (np.arange(block.size) ** 2 // 7 % 3 == 0).astype(int)
    sent = block.encode(bits)
    assert hashlib.sha256(np.packbits(sent)).hexdigest()[:16] == digest
    llr = np.tile(5.0 * (1 - 2 * sent), (2, 1))
    llr[1, -block.n // block.code_blocks :] = 0  # the last code block is lost
    found, passed = block.decode(llr, return_checks=True)
    assert np.array_equal(found[0], bits)
    assert passed.tolist() == [True, False]


def test_a_link_agrees_with_a_loop_that_keeps_decoded_code_blocks():
    """Two code blocks in noise: round 1 fails if either does, and only then is round 2 sent."""
    sizes, snr_db, count = {"mcs": 2, "prbs": 75}, -4.25, 600
    block, rng = simulate.TransportBlock(**sizes), np.random.default_rng(SEED)
    snr, bits = 10 ** (snr_db / 10), rng.integers(2, size=(count, block.size))
    llr = rng.normal(2 * snr * (1 - 2 * block.encode(bits)), 2 * snr**0.5)
    failed = (block.decode(llr) != bits).any(axis=1).mean()
    fec = "nr:mcs=2,prbs=75"
    results = simulate.sweep(**NO_FADING, fec=fec, L=2, snr_db=snr_db, **frames(count)).squeeze()
    assert (block.code_blocks, results.errors) == (2, 0)
    error = (failed * (1 - failed) / count) ** 0.5
    assert_near(results.nack[0], results.nack_standard_error[0], failed, error, differs_from=0.5)
    assert results.rate == pytest.approx(block.size / (75 * 12 * 12))
    assert results.throughput == pytest.approx(results.rate / (1 + results.nack[0]))


# TS 38.104 asks 70% of the most throughput of a base station at these SNRs.
@pytest.mark.parametrize("pilots", mostly_long([2, 0]))
@pytest.mark.parametrize(
    ("mcs", "profile", "doppler", "snr_db"),
    mostly_long([(2, "TDLB100", 400, -2.3), (16, "TDLC300", 100, 10.1), (20, "TDLA30", 10, 12.3)]),
)
def test_the_requirements_of_a_base_station(mcs, profile, doppler, snr_db, pilots):
    results = simulate.sweep(
        **{"M": 1, "N": 2, "L": 4, "spacing": 15e3, "snr_db": snr_db, "seed": SEED},
        fec=f"nr:mcs={mcs},prbs=25,symbols=12",
        fading=f"tdl:profile={profile}",
        channel=f"jakes:doppler={doppler},duration=1e-3",
        pilots=pilots and "comb:uses=2,every=2",
        decoders="mmse",
        sampler="plain",
        outage_curves="off",
        **frames(300),
    ).squeeze()
    most = results.throughput * (1 + results.nack[:3].sum())
    assert 0.7 * most < results.goodput - 4.5 * results.goodput_standard_error < most


def test_the_best_mcs_and_the_snr_for_a_share_of_the_throughput(tmp_path):
    link = NO_FADING | {"fec": "nr:prbs=2", "vary": {"fec.mcs": [0, 9, 16]}}
    results = simulate.sweep(**link, snr_db="-10:1:12", outage_curves="off", **frames(100))
    best = simulate.best_mcs(results).squeeze()
    np.testing.assert_array_equal(best.goodput.fillna(0), results.goodput.max("fec.mcs").squeeze())
    assert best.mcs.sel(snr_db=[0, 7, 12]).values.tolist() == [0, 9, 16]
    careful = simulate.best_mcs(results, fer=0.05).squeeze()
    assert (careful.fer_high.fillna(0) <= 0.05).all()
    assert (careful.mcs.fillna(-1) <= best.mcs.fillna(-1)).all()
    assert (careful.mcs.fillna(-1) < best.mcs).any()
    needed = simulate.required_snr(results, goodput_share=0.7).required_snr_db.squeeze()
    for mcs, snr_db in zip((0, 9, 16), needed.values, strict=True):
        fer = results.fer.sel({"fec.mcs": mcs}).squeeze()
        assert fer.sel(snr_db=np.floor(snr_db)) >= 0.3 >= fer.sel(snr_db=np.ceil(snr_db))
    simulate.export_csv(best.expand_dims("decoder"), tmp_path / "best.csv")
    assert "mcs" in (tmp_path / "best.csv").read_text().splitlines()[0]
    (axes,) = simulate.plot_results(results, panels="mcs").axes
    assert max(line.get_ydata()[-1] for line in axes.lines if len(line.get_ydata())) >= 2


def test_every_run_prints_the_sizes(capsys, tmp_path):
    words = ["--M", 1, "--fec", "nr:mcs=16,prbs=25", "--snr", 20, "--max-frames", 20]
    assert command("simulate.run", *words, "--out", tmp_path / "a.nc") == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "block size 9224, 2 code blocks, base graph 1, lifting 224" in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--mcs 8", "--fec nr:mcs="),
        ("--fec nr:mcs=29", "from 0 to 28"),
        ("--fec nr:mcs=4,k=100", "k"),
        ("--fec nr:mcs=4,crc=16", "the standard sets the CRCs"),
        ("--fec nr:mcs=4 --modulation 64qam", "is qpsk"),
        ("--fec nr:mcs=4 --subcarriers 60", "is 120"),
        ("--code vblast --M 3 --N 3 --fec nr:k=256,n=512", "n = 510 or 516"),
        ("--code vblast --M 4 --layers 2", "needs a precoder"),
    ],
)
def test_what_does_not_fit_is_refused(capsys, tmp_path, words, cause):
    assert_refused(capsys, "simulate.run", [*words.split(), "--out", tmp_path / "a.nc"], cause)
