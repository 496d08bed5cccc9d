"""Coded links: an independent simulator's rates, both samplers, and all that a result can do."""

import numpy as np
import pytest
from helpers import (
    SEED,
    assert_near,
    assert_rate,
    assert_refused,
    assert_same_counts,
    command,
    frames,
    mostly_long,
)
from scipy import stats

import dmtkit
import simulate

SMALL = {"code": "vblast", "fec": "nr:k=40,n=96", "seed": SEED}
# By an independent simulator, under flooding sum-product with 50 iterations: k, n, the modulation,
# M, N, the combining, the detector, the channel, the SNR, and each round's p(l) with its error.
REFERENCE = [
    (384, 512, "16qam", 2, 2, "ir", "mmse", "long", 12, [(0.7374, 0.0062), (0.1608, 0.0052)]),
    (384, 512, "qpsk", 2, 2, "ir", "ml", "long", 40, [(1.359e-7, 1.2e-8)]),
    (256, 512, "qpsk", 2, 2, "ir", "ml", "long", 6, [(0.1723, 0.0034)]),
    (256, 512, "qpsk", 2, 2, "ir", "ml", "long", 10, [(0.01738, 0.00061)]),
    (256, 512, "qpsk", 2, 2, "ir", "ml", "long", 20, [(3.65e-5, 1.5e-6)]),
    (256, 512, "qpsk", 2, 2, "ir", "ml", "long", 30, [(2.577e-7, 3.1e-8)]),
    (384, 512, "qpsk", 2, 2, "ir", "ml", "long", 20, [(1.411e-3, 9.8e-5)]),
    (384, 512, "qpsk", 2, 2, "ir", "ml", "long", 30, [(1.432e-5, 1.3e-6)]),
    (256, 512, "qpsk", 1, 2, "ir", "ml", "long", 30, [(7.369e-7, 3.1e-8)]),
    (256, 512, "qpsk", 2, 2, "ir", "mmse", "long", 10, [(0.06558, 0.0023)]),
    (384, 512, "16qam", 2, 2, "ir", "ml", "long", 12, [(0.6778, 0.0066), (0.122, 0.0046)]),
    (384, 512, "16qam", 2, 2, "chase", "ml", "long", 12, [(0.6878, 0.0066), (0.3496, 0.0067)]),
    (
        1000,
        1200,
        "64qam",
        1,
        2,
        "ir",
        "ml",
        "short",
        6,
        [(1, 0), (0.6193, 0.013), (0.152, 0.0093), (0.009333, 0.0025)],
    ),
    (512, 1024, "qpsk", 4, 4, "ir", "ml", "long", 5, [(0.142, 0.0055)]),
    (512, 1024, "16qam", 4, 4, "ir", "mmse", "long", 13, [(0.2823, 0.0071)]),
]


def reference_run(row, algorithm, **options):
    k, n, modulation, M, N, combining, decoder, channel, snr_db, rounds = row
    link = {"M": M, "N": N, "L": len(rounds), "modulation": modulation, "combining": combining}
    link |= {"code": "vblast", "fec": f"nr:k={k},n={n}{algorithm}", "channel": f"{channel}-term"}
    return simulate.sweep(**link, decoders=decoder, snr_db=snr_db, seed=SEED, **options)


@pytest.mark.parametrize(
    "row", mostly_long(list(map(list, REFERENCE))), ids=lambda row: str(row[:9])
)
def test_the_default_decoder_has_the_reference_rates(row):
    """It may lose 0.25 dB to that decoder, which shows only on the steep curve of four rounds."""
    row = [*row[:8], row[8] + 0.25 * (len(row[9]) == 4), row[9]]
    results = reference_run(row, "", min_frames=1000, errors=200, max_frames=60_000)
    assert results.trusted
    assert_rate(results, "nack", *np.transpose(row[-1]).squeeze(), differs_from=2.5)


@pytest.mark.long
@pytest.mark.parametrize(
    "row", [REFERENCE[k] for k in (0, 11, 12)], ids=["ir", "chase", "four rounds"]
)
def test_sum_product_has_them_too(row):
    results = reference_run(row, ",algorithm=sum-product,iterations=50", **frames(1000))
    assert_rate(results, "nack", *np.transpose(row[-1]))


@pytest.mark.parametrize(
    ("link", "rounds"),
    mostly_long(
        [
            ({"pilots": 2, "snr_db": 10}, [(0.154, 0.0033)]),
            ({"pilots": 8, "snr_db": 10}, [(0.04558, 0.0019)]),
            (
                {"L": 3, "channel": "markov:rho=0.9", "snr_db": 2},
                [(0.6748, 0.0066), (0.0916, 0.0041), (0.0112, 0.0015)],
            ),
        ]
    ),
    ids=str,
)
def test_the_reference_rates_with_pilots_and_with_drift(link, rounds):
    results = simulate.sweep(code="vblast", fec="nr", decoders="ml", seed=SEED, **link)
    assert_rate(results, "nack", *np.transpose(rounds).squeeze())


@pytest.mark.long
def test_a_rate_of_1e_9_is_the_integral_of_the_curve_without_fading():
    """With one transmit antenna, a channel of energy E is no fading at E times the SNR."""
    link, grid = SMALL | {"M": 1}, np.arange(-7, 7.1, 0.5)
    steady = simulate.sweep(**link, N=1, fading="awgn", snr_db=grid, **frames(4000)).fer[0].values
    edges = 10 ** ((np.append(grid, 7.5) - 0.25 - 45) / 10)
    below = stats.gamma(2).cdf(edges)
    expected = below[0] + steady @ np.diff(below)
    results = simulate.sweep(**link, N=2, snr_db=45, precision=0.03)
    assert 1e-10 < expected < 1e-9
    assert_rate(results, "fer", expected, 0.01 * expected, differs_from=1.3)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"L": 2, "channel": "short-term", "snr_db": 5, "modulation": "16qam"},
            {"blocks": 2, "fading": "rician:k=1,tx=0.5", "snr_db": 8},
            {"code": "golden", "N": 1, "L": 2, "combining": "chase", "snr_db": 10},
            {"M": 4, "N": 4, "snr_db": 7},
            {"M": 3, "N": 2, "modulation": "bpsk", "blocks": 2, "snr_db": 5},
            {"M": 1, "N": 1, "L": 3, "blocks": 2, "channel": "short-term", "snr_db": 0},
            {"code": [[[1], [1]], [[1j], [1j]], [[1], [0]], [[1j], [0]]], "snr_db": 14},
        ],
        quick=(1,),
    ),
    ids=str,
)
def test_both_samplers_agree(link):
    plain, weighted = (
        simulate.sweep(**SMALL | link, sampler=sampler, **frames(15_000))
        for sampler in ("plain", "importance")
    )
    for name in ("fer", "ber", "nack"):
        errors = [run[f"{name}_standard_error"].values for run in (weighted, plain)]
        assert_near(weighted[name].values, errors[0], plain[name].values, errors[1], differs_from=2)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {
                "code": "alamouti",
                "modulation": "16qam",
                "L": 3,
                "blocks": 2,
                "channel": "short-term",
            },
            {"code": "vblast", "M": 3, "N": 3, "modulation": "bpsk", "L": 2, "combining": "chase"},
        ],
        quick=(1,),
    ),
    ids=str,
)
def test_a_replayed_frame_decodes_alike_through_the_public_functions(link):
    study = SMALL | link | {"snr_db": -7 if "M" in link else -3, "decoders": "ml"}
    results, code = simulate.sweep(**study, **frames(200)), simulate.NrLdpc(40, 96)
    failed = simulate.failed_frames(results)
    assert failed.sizes["frame"] == results.errors > 0
    frame = simulate.replay(results, frame=failed.frame[0].item())
    assert frame.wrong_bits == (frame.sent != frame.found).sum() > 0
    assert np.square(np.abs(frame.x)).mean() == pytest.approx(1, abs=0.3)
    if link["code"] == "vblast":  # whose signs show the scrambled bits
        bits = (frame.x[0].values.T.ravel().real < 0).astype(int)
        scrambling = bits ^ code.encode(frame.sent.values, modulation="bpsk")
        H, y = np.vstack(frame.H.values) * (10**-0.7 / 3) ** 0.5, np.vstack(frame.y.values).T
        llr = simulate.detect(y, H, modulation="bpsk", noise_variance=1, output="llr", labels="nr")
        found = code.decode(llr.ravel() * (1 - 2 * scrambling), modulation="bpsk")
        np.testing.assert_array_equal(found, frame.found)


@pytest.mark.long
def test_it_resumes_varies_merges_compares_and_plots():
    study = SMALL | {"snr_db": [0, 10, 30], "L": 2, "vary": {"fec.k": [40, 80]}, "decoders": "ml"}
    simulate.sweep(out="r.nc", **study, **frames(300))
    results = simulate.sweep(out="r.nc", **study, **frames(1500))
    assert_same_counts(results, simulate.sweep(**study, **frames(1500), workers=1))
    assert (results.fer.diff("fec.k") > 0).all()
    np.testing.assert_allclose(results.rate.isel(snr_db=0), [40 / 24, 80 / 24])
    merged = simulate.merge_results(["r.nc", simulate.sweep(**study | {"seed": 99}, **frames(100))])
    assert (merged.frames == 1600).all()
    comparison = simulate.compare_results("r.nc")
    assert comparison.nack_exponent.values.ravel().tolist() == [4, 2]
    assert "disagrees" not in comparison.verdict
    assert len(simulate.plot_results("r.nc").axes) == 2
    # So few frames make too few runs of levels, whose points are then flagged.
    counted = simulate.sweep(**study | {"snr_db": [0, 5, 10]}, sampler="plain", **frames(1500))
    assert simulate.required_snr(counted, fer=0.05).required_snr_db.notnull().all()
    with pytest.raises(simulate.InputError, match="fec is"):
        simulate.sweep(out="r.nc", **study | {"fec": "nr:k=40,n=96,iterations=5"})


def test_waiting_for_the_last_round_changes_no_error_and_the_order_of_versions_does():
    study = SMALL | {"fec": "nr:k=80,n=96", "L": 2, "snr_db": 4} | frames(1000)
    results = simulate.sweep(decoders=["mmse", "mmse:ack=never"], **study)
    assert abs(results.errors[0] - results.errors[1]) <= 3  # a frame may be right in round 1 alone
    repeated = simulate.sweep(decoders="mmse", **study | {"fec": "nr:k=80,n=96,rv=00"})
    assert repeated.errors.item() > results.errors[0]


def test_a_round_that_is_not_decoded_still_gives_its_bits():
    """Version 1 has parity bits alone. No other decoder has run, whose memory could be reused."""
    study = SMALL | {"fec": "nr:k=80,n=96,rv=01", "L": 2, "M": 1, "N": 1, "fading": "awgn"}
    results = simulate.sweep(decoders="mmse:ack=never", snr_db=15, **study, **frames(200))
    assert results.errors == 0


def test_the_versions_start_again_after_round_4():
    def versions(fec):
        return simulate.Link(code="vblast", fec=fec, L=7).fec.versions(7)

    assert versions("nr") == (0, 2, 3, 1, 0, 2, 3)
    assert versions("nr:rv=031") == (0, 3, 1, 0, 3, 1, 0)


def test_the_command_shows_block_errors_and_iterations(capsys):
    flags = "--code alamouti --fec nr:k=40,n=96 --snr 0,3 --max-frames 200"
    assert command("simulate.run", *flags.split()) == 0
    assert {"block", "iterations"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--fec nr:k=256,n=512", "give a code such as vblast"),
        ("--code vblast --fec nr:k=256,n=510", "take n = 508 or 512"),
        ("--code vblast --fec nr:k=9000,n=20000", "at most 8448 bits"),
        ("--code vblast --fec nr:rv=05", "as in 0231"),
        ("--code vblast --fec nr --decoder sic", "sic gives no LLRs"),
        ("--code vblast --fec nr --decoder timeout", "timeout gives no LLRs"),
        ("--code vblast --fec nr --L 2 --decoder ml:ack=outage", "ACK follows the CRC"),
        ("--code vblast --fec nr --M 16 --sampler importance", "over 8 transmit antennas"),
        ("--code vblast --fec nr --rate 3", "has rate = 2"),
        ("--code vblast --vary fec.k=100,200", "there is no fec"),
    ],
)
def test_refusals(capsys, flags, cause):
    assert_refused(capsys, "simulate.run", flags.split(), cause)


def test_the_singleton_bound():
    assert [dmtkit.singleton_bound(2, 2, rate, 2) for rate in (1, 2, 2.1, 4, 4.1)] == [
        4,
        4,
        2,
        2,
        0,
    ]
    assert dmtkit.singleton_bound(1, 1, 4 / 3, 2, blocks=3) == 2
    assert dmtkit.singleton_bound(2, 2, 3, 2, rounds=2, channel="short-term") == 6
    assert dmtkit.singleton_bound(2, 2, 3, 2, 2, "short-term", combining="chase") == 4
