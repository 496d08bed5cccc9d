"""The Gaussian fading laws: their moments, their outage, and lattice links sampled under them."""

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

import dmtkit
import simulate
from dmtkit.fading import law_of
from dmtkit.outage import Reception
from simulate.fading import outage
from simulate.fading._fades import mixture_density
from simulate.fading.laws import Rayleigh, Rician
from simulate.link import Link

C = np.array([[1, 0.6j, 0.1], [-0.6j, 1, 0.5], [0.1, 0.5, 1]])
T = np.array([[1, 0.3 + 0.4j], [0.3 - 0.4j, 1]])
SIGHT = np.exp(1j * np.arange(6).reshape(3, 2))


def powers_of(x, size):
    return x ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


@pytest.mark.parametrize(
    ("fading", "k", "sight", "receive", "transmit"),
    [
        ("rayleigh", 0, np.ones((3, 2)), np.eye(3), np.eye(2)),
        ("rayleigh:tx=0.5,rx=-0.7", 0, np.ones((3, 2)), powers_of(-0.7, 3), powers_of(0.5, 2)),
        ("rayleigh:tx=1,rx=1", 0, np.ones((3, 2)), np.ones((3, 3)), np.ones((2, 2))),
        ("rician:k=3,rx=0.4", 3, np.ones((3, 2)), powers_of(0.4, 3), np.eye(2)),
        (Rician(k=0.5, tx=T, rx=C, mean=7 * SIGHT), 0.5, SIGHT, C, T),
        ("rayleigh:rx=0.8", 0, np.ones((9, 8)), powers_of(0.8, 9), np.eye(8)),
    ],
)
def test_moments(fading, k, sight, receive, transmit):
    (N, M), count = sight.shape, 20_000
    H = Link(M=M, N=N, T=1, fading=fading).fading.draw(
        np.random.default_rng(SEED), (count, 2, N, M)
    )
    mean, allowed = np.sqrt(k / (k + 1)) * sight, 4.5 / np.sqrt(count)
    first, second = (H - mean).reshape(count, 2, -1).swapaxes(0, 1)
    assert np.abs(first.mean(axis=0)).max() < allowed < 0.04
    covariance = np.kron(receive, transmit.T) / (k + 1)
    assert np.abs(first.T @ first.conj() / count - covariance).max() < allowed
    assert np.abs(first.T @ first / count).max() < 2**0.5 * allowed
    assert np.abs(first.T @ second.conj() / count).max() < allowed


@pytest.mark.long
def test_no_correlation_and_no_line_of_sight_are_rayleigh():
    study = {"T": 1, "rate": 4, "snr_db": [8, 25], "decoders": "coherent", "seed": SEED} | frames(
        5000
    )
    white = simulate.sweep(**study)
    assert simulate.sweep(fading="rayleigh:tx=0,rx=0", **study).identical(white)
    for fading in ("rician:k=0", Rayleigh(tx=np.eye(2))):
        other = simulate.sweep(fading=fading, **study)
        np.testing.assert_allclose(other.outage, white.outage, rtol=1e-12)
        assert other.fer[0, 0] == white.fer[0, 0]
        deep = other.isel(snr_db=1)
        assert_rate(deep, "sampled_outage", white.outage.values[1], differs_from=2)


@pytest.mark.parametrize(
    ("link", "snr_db", "rounds"),
    mostly_long(
        [
            (Link(M=1, N=2, rate=1, fading="rician:k=100"), -1.55, 1),
            (Link(M=1, N=2, rate=1, fading="rician:k=100"), 0.5, 1),
            (Link(M=1, N=4, rate=2, fading="rayleigh:rx=0.9"), 40, 1),
            (Link(M=3, N=1, rate=2, fading="rician:k=4,tx=0.7"), 30, 2),
            (
                Link(M=1, rate=3, fading="rician:k=2", combining="chase", channel="short-term"),
                20,
                2,
            ),
            (Link(M=4, N=3, T=1, r=1.5), 60, 1),
            (Link(blocks=3, channel="short-term"), 15, 2),
        ]
    ),
    ids=str,
)
def test_sampled_outage_matches_the_exact_one(link, snr_db, rounds):
    protocol = (link.channel, link.combining.name, link.blocks, link.law)
    reception = Reception.of(link.M, link.N, rounds, *protocol)
    found = outage._weighted(link, snr_db, rounds, reception, outage.FULL)
    assert found.error <= 0.02 * found.value
    assert_near(*found, link.outage(snr_db, rounds), differs_from=1.2)


@pytest.mark.parametrize(
    "link",
    [
        Link(N=3, fading=Rician(k=2, tx=T, rx=C, mean=SIGHT)),
        Link(M=3, N=2, T=2, blocks=2, rate=6, fading="rayleigh:tx=1,rx=0.5", channel="short-term"),
        Link(rate=6, fading="rician:k=1,tx=0.9", combining="chase", channel="short-term"),
    ],
    ids=str,
)
def test_weighted_outage_matches_a_plain_count(link):
    snr_db = 9 if link.M == 2 else 12
    assert_near(
        *outage.outage_of(link, snr_db, 2),
        *outage._plain(link, snr_db, 2, outage.FULL),
        differs_from=1.3,
    )


@pytest.mark.long
def test_outage_is_marked_and_the_matrices_are_kept():
    study = {"code": "vblast", "snr_db": [20, 30], "decoders": "ml"} | frames(2000)
    exact = simulate.sweep(M=1, fading="rician:k=3", **study)
    assert exact.outage_exact.all() and not exact.outage_standard_error.any()
    np.testing.assert_allclose(
        exact.outage[:, 0], dmtkit.outage_probability(1, 2, [20, 30], 2, fading=Rician(k=3))
    )
    results = simulate.sweep(N=3, fading=Rayleigh(tx=T, rx=C), out="r.nc", **study)
    assert not results.outage_exact.any()
    assert (results.outage_standard_error <= 0.02 * results.outage).all()
    legend = simulate.plot_results("r.nc").legends[0]
    assert "sampled outage after round 1" in [text.get_text() for text in legend.get_texts()]
    assert_same_counts(
        results, simulate.sweep(N=3, fading=Rayleigh(tx=T.tolist(), rx=C), out="r.nc", **study)
    )
    assert simulate.compare_results("r.nc").exponent == 3
    with pytest.raises(simulate.InputError, match="fading is rayleigh:tx=#"):
        simulate.sweep(N=3, fading=Rayleigh(tx=T.conj(), rx=C), out="r.nc", **study)


@pytest.mark.parametrize(
    ("link", "snr_db"),
    mostly_long(
        [
            ({"fading": Rayleigh(tx=T, rx=0.8), "T": 1, "rate": 6}, 16),
            (
                {
                    "fading": "rician:k=6",
                    "M": 1,
                    "N": 3,
                    "T": 2,
                    "rate": 4,
                    "channel": "short-term",
                },
                8,
            ),
            ({"fading": "rayleigh:tx=0.5", "blocks": 2, "N": 1, "rate": 3}, 13),
            ({"fading": "awgn", "M": 1, "N": 1, "T": 3, "rate": 2}, 6),
        ]
    ),
)
def test_frames_and_probes_agree_with_plain_counts(link, snr_db):
    study = link | {"snr_db": snr_db, "decoders": ["guarded:guard=2", "coherent"], "seed": SEED}
    plain = simulate.sweep(sampler="plain", **study, **frames(40_000))
    weighted = simulate.sweep(sampler="importance", **study, **frames(16_000))
    assert weighted.probes[0] == 16_000
    for name in ("fer", "undetected", "throughput"):
        counted = (plain[x].values.squeeze() for x in (name, f"{name}_standard_error"))
        assert_rate(weighted, name, *counted, differs_from=2)


@pytest.mark.parametrize(("L", "snr_db"), [(1, 20), (2, 11)])
def test_noise_is_aimed_at_the_few_neighbours_of_a_tiny_lattice(L, snr_db):
    study = {"M": 1, "N": 1, "T": 1, "L": L, "rate": 4, "fading": "awgn", "decoders": "coherent"}
    plain, weighted = (
        simulate.sweep(snr_db=snr_db, sampler=sampler, seed=SEED, **study, **frames(count))
        for sampler, count in (("plain", 40_000), ("importance", 5000))
    )
    assert_rate(weighted, "fer", plain.fer.item(), plain.fer_standard_error.item(), differs_from=2)


@pytest.mark.parametrize(
    ("link", "slope"),
    mostly_long(
        [
            ({"N": 2, "T": 4}, 2),
            ({"N": 2, "T": 4, "fading": "rayleigh:rx=0.8"}, 2),
            ({"N": 2, "T": 4, "fading": "rician:k=2,rx=0.3"}, 2),
            ({"N": 2, "T": 4, "fading": "rayleigh:rx=1"}, 1),
            ({"N": 1, "T": 6, "blocks": 2}, 2),
            ({"N": 1, "T": 9, "blocks": 3, "fading": "rician:k=1"}, 3),
        ]
    ),
)
def test_slopes_of_a_lattice_code(link, slope):
    results = simulate.sweep(
        M=1, L=1, rate=2, snr_db=[40, 70], decoders="coherent", seed=SEED, **link, **frames(6000)
    )
    comparison = simulate.compare_results(results)
    assert (comparison.exponent, comparison.verdict) == (slope, "agrees")
    assert_near(
        comparison.slope,
        (comparison.slope_high - comparison.slope) / 1.96,
        slope,
        0.003,
        differs_from=1.2,
    )


def test_the_exponents_at_a_multiplexing_gain():
    assert Link(r=1, blocks=2).outage_exponent(1) == 2 * dmtkit.dmt(2, 2)(1.0)
    assert Link(r=1, combining="chase", channel="short-term").outage_exponent(2) == 3
    study = {"M": 1, "N": 1, "T": 2, "rate": 1, "snr_db": [0, 2], "decoders": "dfe"} | frames(1000)
    comparison = simulate.compare_results(simulate.sweep(fading="awgn", **study))
    assert comparison.exponent.isnull() and comparison.verdict == "not applicable"


@pytest.mark.long
@pytest.mark.parametrize(
    "link",
    [{"fading": "rician:k=4,rx=0.5"}, {"fading": "rayleigh:rx=0.8", "blocks": 2, "T": 4}],
)
def test_the_guard_sets_itself_and_the_tuner_runs(link):
    link = {"M": 1, "N": 2, "T": 3, "rate": 4, "snr_db": 22, "seed": SEED} | link
    results = simulate.sweep(
        decoders=["guarded:guard=auto", "coherent", "timeout"], **link, **frames(5000)
    )
    auto, coherent, timeout = results.fer.values.ravel()
    assert auto < 2 * coherent < timeout / 3
    assert results.throughput[0] > 3
    frontier = simulate.tune_decoder(
        fer=timeout / 3, frames=2000, b=0.6, family="guarded", max_limit=100, **link
    )
    assert frontier.chosen and "missed" not in frontier.verdict


def test_blocks_can_be_varied():
    results = simulate.sweep(
        M=1,
        N=1,
        rate=2,
        vary={"blocks": [1, 2]},
        snr_db=5,
        decoders="dfe",
        out="r.nc",
        **frames(500),
    )
    assert simulate.merge_results(["r.nc"]).fer.equals(results.fer)
    assert results.outage[1, 0, 0] == dmtkit.outage_probability(1, 1, 5, 4, blocks=2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--fading awgn --N 3", "needs M = N"),
        ("--fading rayleigh:rx=1.2", "must be from -1 to 1"),
        ("--fading rician:k=-3", "a ratio, not dB"),
        ("--fading rician:mean=1", "give it in Python"),
        ("--fading ricean", "did you mean 'rician'"),
        ("--blocks 2 --T 3", "make T a multiple of 2"),
        (
            "--combining chase --channel short-term --N 20 --sampler importance",
            "use the sampler levels",
        ),
        ("--combining chase --decoder guarded:guard=auto", "give the guard as a number"),
    ],
)
def test_refusals(capsys, words, cause):
    assert_refused(capsys, "simulate.run", words.split(), cause)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rx": C}, "rx is 3 x 3, but the link needs N x N = 2 x 2"),
        ({"tx": [[1, 0.5], [0.2, 1]]}, "not Hermitian"),
        ({"tx": [[1, 2], [2, 1]]}, "negative eigenvalue -1"),
        ({"tx": 2 * T}, "has mean 2, which would change the SNR"),
        ({"mean": np.zeros((2, 2))}, "all zeros"),
    ],
)
def test_bad_matrices_are_refused(options, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(fading=Rician(**options))


def test_a_complex_correlation_is_not_transposed():
    """H = C^(1/2) G T^(1/2) has E[H H^H] = M C and E[H^H H] = N T."""
    C, T, count = np.array([[1, 0.6j], [-0.6j, 1]]), np.array([[1, -0.8j], [0.8j, 1]]), 20_000
    H = law_of(simulate.Rayleigh(rx=C, tx=T), 2, 2).draw(np.random.default_rng(SEED), (count, 2, 2))
    adjoint = H.conj().swapaxes(1, 2)
    for products, expected in ((H @ adjoint, C), (adjoint @ H, T)):
        parts = products[:, 0, 1].imag / 2
        assert_near(parts.mean(), parts.std() / count**0.5, expected[0, 1].imag, differs_from=-1)


def test_a_rounded_singular_correlation_is_taken():
    steering = np.exp(1j * np.outer(np.arange(4), [0.3, 1.1]))
    exact = steering @ steering.conj().T / 2
    link = {"M": 1, "N": 4, "snr_db": 10, "rate": 2}
    right = dmtkit.outage_probability(fading=simulate.Rayleigh(rx=exact), **link)
    for rounded in (exact.round(4), exact.astype(np.complex64)):
        assert np.linalg.eigvalsh(rounded.astype(complex))[0] < -1e-10
        found = dmtkit.outage_probability(fading=simulate.Rayleigh(rx=rounded), **link)
        assert found == pytest.approx(right, rel=1e-2)
    with pytest.raises(simulate.InputError, match="negative eigenvalue"):
        simulate.sweep(fading=simulate.Rayleigh(rx=[[1, 1.01], [1.01, 1]]))


@pytest.mark.parametrize("spread", [1e-3, 1, 60])
def test_a_mixtures_density_has_twelve_digits(spread):
    rng, met = np.random.default_rng(SEED), np.array([1, 3, 2, 0])
    logs, members = spread * rng.standard_normal((200, 3, 7)), rng.dirichlet(np.ones(7), 4).T.copy()
    logs[..., 0], shares = 0, rng.dirichlet(np.ones(4))  # the first member is the true law
    each = np.exp(logs) @ members
    expected = sum(shares[k] * each[:, : met[k], k].prod(axis=1) for k in range(4))
    assert mixture_density(logs, members, met, shares) == pytest.approx(expected, rel=1e-12)
