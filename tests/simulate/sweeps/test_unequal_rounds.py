"""Rounds of unequal length and power, on all three families and in the theory."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
import xarray as xr
from helpers import (
    SEED,
    assert_near,
    assert_rate,
    assert_refused,
    assert_same_counts,
    frames,
    mostly_long,
)
from scipy import optimize, stats

import dmtkit
import simulate
from dmtkit.symbols import r

LATTICE = {"M": 1, "N": 2, "T": [3, 1], "round_power": [1, 2], "rate": 4, "seed": SEED}
QAM = {"code": "perfect", "M": 3, "T": [2, 1], "N": 3, "combining": "ir", "round_power": [2, 1]}
CODED = {"code": "vblast", "fec": "nr:k=80,n=96+48+24", "round_power": [1, 2, 0.5]}
FAMILIES = [(LATTICE, 10, "timeout"), (QAM, 8, "mmse"), (CODED, 6, "ml")]


def test_the_outage_of_a_short_loud_second_round():
    link = simulate.Link(M=1, N=2, T=[3, 1], round_power=[1, 2], rate=4)
    gain = optimize.brentq(lambda x: np.log2(1 + x) + np.log2(1 + 2 * x) / 3 - 4, 0, 16)
    assert link.outage(20, 2) == pytest.approx(stats.gamma(2).cdf(gain / 100), rel=1e-7)
    assert link.outage(20, 2) == pytest.approx(1.649e-3, rel=1e-3)


@pytest.mark.parametrize(
    "link",
    mostly_long(
        [
            {"T": [2, 1], "round_power": [1, 3], "rate": 7},
            {"T": [1, 2], "rate": 9},
            {"T": [2, 1], "rate": 8, "channel": "short-term"},
            {"T": 1, "round_power": [0.5, 2], "rate": 6, "combining": "chase"},
            {
                "T": [4, 2],
                "M": 1,
                "blocks": 2,
                "rate": 5,
                "channel": "markov:rho=0.7",
                "round_power": [2, 1],
            },
        ]
    ),
    ids=str,
)
def test_outage_is_that_of_the_frames(link):
    results = simulate.sweep(**link, snr_db=10, decoders="dfe", seed=SEED, **frames(20_000))
    outage, error = results.outage[0].values, results.outage_standard_error[0].values
    assert_rate(results, "sampled_outage", outage, error, differs_from=1.2)


@pytest.mark.parametrize(
    ("listed", "equal"),
    [
        ({"T": [3, 3], "round_power": [1, 1]}, {"T": 3, "L": 2}),
        (
            {"code": "golden", "combining": "ir", "T": "1,1"},
            {"code": "golden", "combining": "ir", "L": 2},
        ),
        (
            {"code": "vblast", "fec": "nr:k=40,n=96+96"},
            {"code": "vblast", "fec": "nr:k=40,n=96", "L": 2},
        ),
    ],
)
def test_equal_rounds_are_the_link_that_they_always_were(listed, equal):
    assert simulate.Link(**listed) == simulate.Link(**equal)
    study = {"snr_db": 20, "decoders": "mmse" if "code" in equal else "timeout"} | frames(300)
    xr.testing.assert_identical(simulate.sweep(**listed, **study), simulate.sweep(**equal, **study))


def test_equal_rounds_still_say_how_many_there_are():
    study = {"snr_db": 5, "decoders": "dfe"} | frames(10)
    assert simulate.sweep(simulate.Link(M=1, T=[1, 1, 1], rate=2), **study).attrs["L"] == 3
    coded = study | {"code": "vblast", "fec": "nr:n=96+96", "decoders": "ml"}
    assert simulate.sweep(**coded, vary={"fec.k": [24, 40]}).attrs["L"] == 2


@pytest.mark.parametrize(("link", "snr_db", "spec"), FAMILIES, ids=str)
def test_throughput_and_energy_count_each_rounds_own_uses(link, snr_db, spec):
    results = simulate.sweep(
        **link, pilots=3, snr_db=snr_db, decoders=spec, **frames(400)
    ).squeeze()
    sizes = simulate.Link(**{key: x for key, x in link.items() if key != "seed"})
    uses, bits = np.add(sizes.T, 3), sizes.rate * sizes.T[0]
    sent = np.append(1, results.nack[:-1])
    assert 0.05 < sent[1] < 1
    assert results.throughput == pytest.approx(bits / (uses @ sent))
    energy = 10 ** (snr_db / 10) * sizes.round_power[0] * uses[0] / bits
    assert results.ebn0_db == pytest.approx(10 * np.log10(energy))
    assert results.sampler == "plain"


def test_the_error_of_the_throughput_counts_them_too():
    results = simulate.sweep(**LATTICE, snr_db=10, decoders="timeout", **frames(2000)).squeeze()
    expected = results.throughput**2 / 4 * results.nack_standard_error[0] / 3
    assert results.throughput_standard_error == pytest.approx(expected.item(), rel=0.01)


def test_a_coded_frame_decodes_alike_in_numpy():
    results = simulate.sweep(**CODED, snr_db=-2, decoders="ml", modulation="bpsk", **frames(50))
    fec, checked = simulate.Link(**CODED).fec, 0
    for number in range(8):
        frame = simulate.replay(results, frame=number)
        word = fec.encode(frame.sent.values[None])[0]
        totals = np.zeros(len(word))
        for l, (rv, n, power) in enumerate(
            [(0, 96, 1), (2, 48, 2), (3, 24, 0.5)][: int(frame.rounds)]
        ):
            places = simulate.NrLdpc(80, n, graph=fec.base_graph).places(rv, "bpsk")
            x, y = (frame[name][l].values.T[: n // 2] for name in "xy")
            np.testing.assert_allclose(abs(x), power**0.5)
            assert frame.x[l, :, n // 2 :].isnull().all()
            H = frame.H[l].values * (10**-0.2 * power / 2) ** 0.5
            llr = simulate.detect(
                y, H, modulation="bpsk", noise_variance=1, output="llr", labels="nr"
            )
            scrambling = (x.real.ravel() < 0) ^ word[places]
            np.add.at(totals, places, llr.ravel() * (1 - 2 * scrambling))
        if not frame.error:
            np.testing.assert_array_equal(fec.decode(totals[None])[0], frame.found)
            checked += int(frame.rounds) > 1
    assert checked


@pytest.mark.parametrize(
    "link", [QAM, CODED, CODED | {"fec": "nr:k=80,n=96", "combining": "chase"}], ids=str
)
def test_a_users_detector_gets_the_lengths_and_powers(link):
    def mine(y, H, noise_variance):
        output = {"output": "llr", "labels": "nr"} if "fec" in link else {}
        return simulate.detect(y, H, decoder="mmse", noise_variance=1, **output)

    results = simulate.sweep(**link, snr_db=2, decoders=["mmse", mine], **frames(200))
    np.testing.assert_array_equal(results.nack[0], results.nack[1])
    assert results.nack[0, 0, 0] > results.nack[0, 0, 1] > 0


@pytest.mark.parametrize(
    "link", mostly_long([LATTICE, LATTICE | {"T": [2, 3], "channel": "short-term"}]), ids=str
)
def test_the_automatic_guard_keeps_the_error_rate_near_that_of_the_last_round(link):
    specs = ["guarded:guard=auto", "coherent", "timeout"]
    results = simulate.sweep(**link, snr_db=13, decoders=specs, **frames(10_000)).squeeze()
    guarded, coherent, timeout = results.fer.values
    assert guarded < 2 * coherent and guarded < timeout / 1.3
    assert results.throughput[0] > 1.05 * results.throughput[1]


@pytest.mark.parametrize("channel", ["long-term", "short-term"])
def test_the_exponents_are_those_of_the_general_solver(channel):
    first, second = dmtkit.Channel(2, 2, "a"), dmtkit.Channel(2, 2, "b")
    last = second if channel == "short-term" else first
    cost = first.cost + (second.cost if channel == "short-term" else 0)
    derived = dmtkit.derive(cost, first.information() + last.information() / 3 < r)
    curve = dmtkit.outage_exponent(2, 2, L=2, channel=channel, T=[3, 1])
    gains = [Fraction(k, 6) for k in range(1, 18)]
    assert [curve(x) for x in gains] == [derived(x) for x in gains]
    assert dmtkit.arq_tradeoff(2, 2, 2, channel, T=[3, 1])(1) == curve(1)
    assert dmtkit.retransmission_exponent(2, 2, [9, 3], 2, channel) == curve


def test_a_short_round_adds_little_to_a_code_and_to_the_singleton_bound():
    # Each use of a 2x2 channel adds 2 to the exponent at r = 0, up to 4 in its round.
    assert dmtkit.retransmission_exponent(2, 2, [3, 1], 2, "short-term")(0) == 6
    assert dmtkit.undetected_exponent(2, 2, [3, 1], 2, gamma=1)(0) == 4 + 8 / sympy.log(2)
    # Losing both antennas of the long round leaves 4/3 bits, and one more antenna 2/3.
    bounds = [
        dmtkit.singleton_bound(2, 1, rate, 2, 2, "short-term", T=[3, 1]) for rate in (2, 1, 0.5)
    ]
    assert bounds == [2, 3, 4]


@pytest.mark.long
def test_the_slope_is_that_of_the_theory():
    link = {"M": 1, "N": 1, "T": [2, 1], "r": 0.6, "snr_db": "30:10:50", "seed": SEED}
    row = simulate.compare_results(
        simulate.sweep(**link, decoders="coherent", errors=1000)
    ).squeeze()
    assert (row.exponent, row.verdict) == (pytest.approx(1 - 0.6 / 1.5), "agrees")
    assert_near(
        row.slope, (row.slope_high - row.slope) / 1.96, row.outage_slope, 0.02, differs_from=1.3
    )


@pytest.mark.parametrize(("link", "snr_db", "spec"), mostly_long(FAMILIES), ids=str)
def test_it_resumes_merges_varies_and_plots(link, snr_db, spec):
    study = link | {"snr_db": [snr_db - 3, snr_db], "decoders": spec, "seed": 1}
    simulate.sweep(out="r.nc", **study, **frames(100))
    results = simulate.sweep(out="r.nc", **study, **frames(300))
    assert_same_counts(results, simulate.sweep(**study, **frames(300)))
    merged = simulate.merge_results(["r.nc", simulate.sweep(**study | {"seed": 2}, **frames(50))])
    assert (merged.frames == 350).all()
    with pytest.raises(simulate.InputError, match="round_power is"):
        simulate.sweep(out="r.nc", **study | {"round_power": 2})
    assert len(simulate.plot_results("r.nc", ["late", "goodput"]).axes) == 2
    assert simulate.compare_results("r.nc").sizes["decoder"] == 1


def test_lengths_and_powers_vary_beside_equal_ones():
    vary = {"T": [2, [3, 1], "1+2+1"], "round_power": [1, 2]}
    study = {"M": 1, "rate": 3, "snr_db": 8, "decoders": "dfe", "vary": vary, "out": "r.nc"}
    simulate.sweep(**study, **frames(100))
    results = simulate.sweep(**study, **frames(200))
    assert results["T"].values.tolist() == ["2", "3+1", "1+2+1"]
    assert (results.frames.max("round_power") == 200).all()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--T 3,1 --L 3", "T has 2 rounds, and the link has L = 3"),
        ("--T 3,1 --round-power 1,2,3", "round_power has 3 rounds"),
        ("--round-power 0,3", "a ratio, not dB"),
        ("--T 3,1 --combining chase", "chase sends all"),
        ("--T 4,3 --blocks 2", "T = 3 channel uses"),
        ("--T 3,1 --sampler importance", "no importance sampling for unequal rounds"),
        ("--code golden --combining ir --T 2,1", "add up to the 2 columns"),
        ("--code vblast --fec nr:k=40,n=96+50", "take n = 48 or 52"),
    ],
)
def test_refusals(capsys, flags, cause):
    assert_refused(capsys, "simulate.run", flags.split(), cause)
