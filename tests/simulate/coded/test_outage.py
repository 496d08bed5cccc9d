"""The outage of a constellation, against sums over all its vectors and an exact value."""

import itertools

import numpy as np
import pytest
from helpers import SEED, assert_near, frames, mostly_long
from scipy import optimize, special, stats

import simulate
from dmtkit.fading import standard_channels
from simulate.coded.outage import constellation_outage, information_of
from simulate.link import Link


@pytest.mark.parametrize(
    ("code", "modulation", "M", "N", "gain"),
    mostly_long(
        [
            ("vblast", "8psk", 2, 2, 3),
            ("golden", "qpsk", 2, 1, 4),
            ("vblast", "16qam", 3, 3, 4),
            ("vblast", "16qam", 3, 1, 300),
        ],
        quick=(0, 1),
    ),
)
def test_the_information_is_that_of_a_sum_over_all_vectors(code, modulation, M, N, gain):
    layout = Link(code=code, modulation=modulation, M=M, N=N).layout
    rng, (choices, width) = np.random.default_rng(SEED), layout.alphabet.points.shape
    H = gain**0.5 * standard_channels(rng, (N, M))
    words = np.array(list(itertools.product(range(choices), repeat=layout.size // width)))
    signals = (H @ layout.codewords(layout.alphabet.coordinates(words))).reshape(len(words), -1)
    noise = standard_channels(rng, (3000, signals.shape[1]))
    exact = [
        np.log2(len(words))
        - special.logsumexp(np.vdot(w, w).real - (abs(x + w - signals) ** 2).sum(1)) / np.log(2)
        for x, w in zip(rng.choice(signals, len(noise)), noise, strict=True)
    ]
    found = information_of(layout, np.tile(H, (100, 1, 1)), 20, rng)
    assert_near(found.mean(), stats.sem(found), np.mean(exact), stats.sem(exact), differs_from=1.1)


def qpsk_threshold(bits):
    """The SNR at which QPSK carries so many, by Gauss-Hermite quadrature."""
    nodes, weights = special.roots_hermitenorm(80)

    def short(snr):
        lost = np.logaddexp(0, -2 * snr - 2 * snr**0.5 * nodes) @ weights / weights.sum()
        return 2 - 2 * lost / np.log(2) - bits

    return optimize.brentq(short, 0.01, 30)


@pytest.mark.parametrize(
    ("options", "snr_db", "branches", "boost", "bits"),
    [
        ({"N": 2}, 40, 2, 1, 1.75),
        ({"N": 1}, 3, 1, 1, 1.75),
        ({"N": 1, "L": 2}, 30, 1, 1, 1.75 / 2),
        ({"N": 2, "L": 2, "combining": "chase", "channel": "short-term"}, 20, 4, 1, 1.75),
        ({"N": 1, "M": 2, "code": "alamouti"}, 30, 2, 0.5, 1.75),
        ({"N": 16, "fec": "nr:k=16,n=160"}, 0, 16, 1, 0.2),
        ({"N": 8, "fec": "nr:k=4,n=160"}, 0, 8, 1, 0.05),
        ({"N": 32, "fec": "nr:k=80,n=160"}, -5, 32, 1, 1),
    ],
)
def test_outage_with_one_stream_is_exact(options, snr_db, branches, boost, bits):
    link = Link(**{"code": "vblast", "M": 1, "fec": "nr:k=84,n=96"} | options)
    exact = stats.gamma(branches).cdf(qpsk_threshold(bits) / boost / 10 ** (snr_db / 10))
    assert_near(*constellation_outage(link, snr_db, link.L), exact)


@pytest.mark.parametrize("snr_db", range(-12, 13, 4))
def test_it_is_never_under_gaussian_outage(snr_db):
    link = Link(code="vblast", fec="nr:k=16,n=320")
    assert 1 <= constellation_outage(link, snr_db, 1).value / link.outage(snr_db, 1) < 1.2


def test_it_lies_between_gaussian_outage_and_the_errors_and_is_kept_and_drawn():
    link = {"code": "vblast", "fec": "nr:k=384,n=512", "decoders": "ml", "seed": SEED}
    simulate.sweep(**link, snr_db=20, out="r.nc", **frames(3000))
    results = simulate.sweep(**link, snr_db=30, out="r.nc", **frames(3000)).isel(round=0, decoder=0)
    assert (5 * results.outage < results.constellation_outage).all()
    assert (results.constellation_outage < results.fer_low).all()
    assert (results.mean_iterations == results.mean_nodes).all()
    lines = simulate.plot_results("r.nc").axes[0].get_lines()
    assert "outage of the constellation" in [line.get_label() for line in lines]
    assert constellation_outage(Link(code="vblast", fec="nr:k=96,n=96", L=2), 30, 1) == (1, 0)
