"""Fading that drifts from round to round, by a Markov law or as the user's own sequences."""

import numpy as np
import pytest
from helpers import (
    SEED,
    assert_near,
    assert_rate,
    assert_refused,
    assert_same_counts,
    frames,
    mostly_long,
)
from scipy import integrate, io, linalg, special

import simulate
from dmtkit.fading import standard_channels
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import information
from simulate.fading.outage import outage_of
from simulate.link import Link

CHASE = {"code": "vblast", "M": 1, "N": 1, "L": 3, "decoders": "ml:ack=never", "seed": SEED}


def qpsk_bit_errors(snr, rho):
    """Craig's integral, over the eigenvalues of the three rounds' correlation."""
    powers = linalg.eigvalsh(linalg.toeplitz(rho ** np.arange(3.0)))

    def density(angle):
        return 1 / np.pi / np.prod(1 + snr / 2 * powers / np.sin(angle) ** 2)

    return integrate.quad(density, 0, np.pi / 2, epsabs=0)[0]


@pytest.mark.long
def test_exact_bit_errors_and_their_slope():
    np.testing.assert_allclose(
        [qpsk_bit_errors(x, 0.9) for x in (10, 1e5)], [5.035e-3, 3.461e-14], 1e-3
    )
    rhos, snr_db = [-0.4, 0, 0.9, 0.999999, 1], [10, 40, 50]
    results = simulate.sweep(**CHASE, vary={"channel.rho": rhos}, snr_db=snr_db)
    assert results.trusted.all()
    assert_rate(
        results, "ber", [[qpsk_bit_errors(10 ** (x / 10), r) for x in snr_db] for r in rhos]
    )
    comparison = simulate.compare_results(results, snr_min=40)
    assert comparison.exponent.values.ravel().tolist() == [3, 3, 3, 3, 1]
    assert comparison.verdict.values.ravel()[2:4].tolist() == ["agrees", "not yet asymptotic"]


def test_the_rounds_have_the_stated_correlation_and_the_line_of_sight_stays():
    link = Link(
        L=3, T=2, blocks=2, fading="rician:k=1,rx=0.5", channel="markov:doppler=100,duration=2e-3"
    )
    H = channel_of(link).draw(40_000, np.random.default_rng(SEED))[:, :, 0, 0] - 0.5**0.5
    expected = np.kron(linalg.toeplitz(special.j0(0.4 * np.pi) ** np.arange(3)), np.eye(2)) / 2
    assert_near((H.T @ H.conj()).real / len(H), 0.5 / 200, expected, differs_from=1.1)
    assert Link(channel="markov:rho=1") == Link()
    assert Link(channel="markov:rho=0") == Link(channel="short-term")


LINKS = [
    {"T": 1, "rate": 4, "snr_db": 5, "decoders": ["timeout", "guarded:guard=auto", "coherent"]},
    {"code": "vblast", "L": 3, "N": 1, "snr_db": 8, "fading": "rician:k=1,tx=0.5"},
    {"code": "vblast", "fec": "nr:k=80,n=96", "L": 2, "snr_db": 4, "decoders": "mmse"},
    {"T": 2, "rate": 3, "blocks": 2, "combining": "chase", "snr_db": 4, "decoders": "timeout"},
    {"code": "golden", "combining": "ir", "L": 2, "snr_db": 10},
    {"code": "alamouti", "fec": "nr:k=80,n=96", "N": 1, "L": 3, "blocks": 2, "snr_db": -1},
    {"M": 1, "N": 2, "T": 1, "L": 3, "rate": 5, "snr_db": 8, "pilots": 1, "decoders": "timeout"},
]


@pytest.mark.parametrize("rho", mostly_long([0.8, 0.995]))
@pytest.mark.parametrize("link", mostly_long(LINKS), ids=str)
def test_both_samplers_agree(link, rho):
    plain, weighted = (
        simulate.sweep(
            **link, channel=f"markov:rho={rho}", sampler=sampler, seed=SEED, **frames(10_000)
        )
        for sampler in ("plain", "importance")
    )
    for name in ("fer", "nack"):
        errors = [run[f"{name}_standard_error"].values for run in (weighted, plain)]
        assert_near(weighted[name].values, errors[0], plain[name].values, errors[1], differs_from=2)


@pytest.mark.parametrize("combining", mostly_long(["ir", "chase"]))
def test_outage_is_that_of_plain_draws_and_of_the_papers_channels_at_the_ends(combining):
    link = Link(channel="markov:rho=0.9", combining=combining)
    channel = channel_of(link).draw(100_000, np.random.default_rng(SEED))
    plain = np.mean(information(link, 12, channel)[:, 1] < 8)
    assert_near(*outage_of(link, 12, 2), plain, (plain / 100_000) ** 0.5, differs_from=1.2)
    for rho, name in ((1e-6, "short-term"), (1 - 1e-9, "long-term")):
        near = outage_of(Link(channel=f"markov:rho={rho}", combining=combining), 35, 2)
        assert_near(*near, Link(channel=name, combining=combining).outage(35, 2), differs_from=1.2)


def markov(rng, count, rounds=3):
    link = Link(M=1, N=1, L=rounds, T=1, channel="markov:rho=0.9")
    return channel_of(link).draw(count, rng)


def test_the_users_sequences_keep_their_correlation_in_any_form():
    sequences = markov(np.random.default_rng(SEED), 100_000, 5)
    np.save("h.npy", sequences)
    io.savemat("h.mat", {"H": sequences[:, :, 0, 0].T})
    study = CHASE | {"snr_db": 3} | frames(20_000)
    results = simulate.sweep(**study, fading="h.npy", axes="n,round,rx,tx", out="r.nc")
    assert_rate(results, "ber", qpsk_bit_errors(10**0.3, 0.9), differs_from=1.25)
    for same in ({"fading": "h.mat", "axes": "round,n"}, {"fading": sequences, "axes": "n,time"}):
        assert_same_counts(results, simulate.sweep(**study, **same))
    assert (
        simulate.sweep(**study, fading=sequences, axes="n,round", out="r.nc").channel == "sequence"
    )
    assert_rate(simulate.sweep(**study, fading=markov), "ber", qpsk_bit_errors(10**0.3, 0.9))
    with pytest.raises(simulate.InputError, match="longer sequences than of 5"):
        simulate.sweep(**study | {"L": 6}, fading="h.npy", axes="n,round")


@pytest.mark.long
def test_one_long_trace_serves_a_lattice_link_with_blocks_and_a_guard():
    trace = standard_channels(np.random.default_rng(SEED), (2000, 2, 2)).repeat(50, axis=0)
    channels = simulate.read_channels(trace, axes="round,rx,tx", normalise=True)
    link = {"T": 2, "blocks": 2, "rate": 6, "snr_db": 8, "decoders": "guarded:guard=auto"}
    results = simulate.sweep(
        **link, vary={"fading": [channels, "rayleigh"]}, out="r.nc", **frames(1000)
    )
    depths = results.guard_depth.sel(round=1).values.ravel()
    assert abs(depths[0] - depths[1]) < 1  # it hardly changes, as the long-term channel
    assert simulate.merge_results(["r.nc"]).frames.sum() == 2000


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--channel markov", "markov takes rho"),
        ("--channel markov:doppler=5", "markov takes rho"),
        ("--channel markov:rho=2", "rho must be"),
        ("--channel sequence", "needs your own channels"),
    ],
)
def test_refusals(capsys, flags, cause):
    assert_refused(capsys, "simulate.run", flags.split(), cause)


def test_the_joint_law_is_that_of_the_white_inputs():
    link = Link(M=2, N=1, T=2, blocks=2, channel="markov:rho=0.6", fading="rician:k=1,tx=0.5")
    channel = channel_of(link)
    mean = channel.of_white(np.zeros((1, channel.inputs), complex))
    rows = (channel.of_white(np.eye(channel.inputs, dtype=complex)) - mean).reshape(8, 8)
    law = channel.joint_law
    np.testing.assert_allclose(mean.ravel(), law.mean.ravel())
    np.testing.assert_allclose(rows.conj().T @ rows, law.receive * law.transmit, atol=1e-12)
