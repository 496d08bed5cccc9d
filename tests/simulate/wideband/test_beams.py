"""Precoders and interferers."""

import numpy as np
import pytest
from helpers import SEED, assert_rate, assert_same_counts, frames, mostly_long

import simulate
from dmtkit.fading import adjoint, standard_channels
from simulate.fading._beams import strongest_modes
from simulate.fading.beams import whitened

QAM = {"code": "vblast", "decoders": "ml", "seed": SEED, "outage_curves": "off"}


def strongest(H):
    return adjoint(np.linalg.svd(H)[2])[..., :1]


@pytest.mark.parametrize(("M", "N", "layers"), [(1, 1, 1), (2, 2, 1), (4, 2, 2), (7, 9, 5)])
def test_the_strongest_modes_are_numpys(M, N, layers):
    H = standard_channels(np.random.default_rng(SEED), (37, N, M))
    gram = adjoint(H) @ H
    W = strongest_modes(gram, layers)
    powers = np.linalg.eigvalsh(gram)[:, None, ::-1][..., :layers]
    np.testing.assert_allclose(gram @ W, W * powers, atol=1e-6)
    np.testing.assert_allclose(adjoint(W) @ W, np.tile(np.eye(layers), (37, 1, 1)), atol=1e-9)


def test_whitening_inverts_the_covariance():
    rng = np.random.default_rng(SEED)
    H, G = standard_channels(rng, (20, 4, 2)), 30 * standard_channels(rng, (20, 4, 3))
    white = whitened(H, np.split(G, 3, axis=2))
    expected = adjoint(H) @ np.linalg.solve(np.eye(4) + G @ adjoint(G), H)
    np.testing.assert_allclose(adjoint(white) @ white, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("link", "exact"),
    mostly_long(
        [
            ({"precoder": "svd", "layers": 1, "snr_db": 25}, 4.253e-10),
            ({"M": 1, "N": 4, "interferers": [10], "snr_db": 30}, 8.186e-11),
            ({"precoder": strongest, "snr_db": 25}, 4.253e-10),
        ],
        quick=(0, 1),
    ),
)
def test_exact_bit_error_rates(link, exact):
    results = simulate.sweep(**QAM | link, precision=0.1)
    assert results.trusted
    assert_rate(results, "ber", exact, differs_from=2)


def test_a_fixed_beam_on_rayleigh_fading_is_one_antenna():
    one = simulate.sweep(**QAM, M=1, snr_db=35, precision=0.03)
    beam = simulate.sweep(**QAM, M=4, precoder=np.full((4, 1), 0.5), snr_db=35, precision=0.07)
    assert_rate(beam, "ber", one.ber.item(), one.ber_standard_error.item())


@pytest.mark.parametrize(
    "link", [{}, {"fec": "nr:k=40,n=96"}, {"code": "lattice", "rate": 3, "decoders": "sphere"}]
)
def test_the_users_svd_is_ours_in_every_family(link):
    link = QAM | link | frames(6000) | {"M": 3, "snr_db": -3, "sampler": "plain"}
    ours = simulate.sweep(**link, precoder="svd", layers=1)
    theirs = simulate.sweep(**link, precoder=strongest)
    assert_rate(theirs, "fer", ours.fer.item(), 2**0.5 * ours.fer_standard_error.item())


def test_a_file_opens_without_the_users_precoder_and_refuses_another(tmp_path):
    link = QAM | {"snr_db": 3, "out": tmp_path / "a.nc", "sampler": "plain"}
    first = simulate.sweep(**link, precoder=strongest, **frames(2000))
    assert_same_counts(simulate.load(link["out"]), first)
    assert simulate.sweep(**link, precoder=strongest, **frames(4000)).frames == 4000
    with pytest.raises(simulate.InputError, match="precoder"):
        simulate.sweep(**link, precoder=lambda H: strongest(H.conj()), **frames(6000))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"precoder": [[1], [1]]}, "mean energy of 2"),
        ({"precoder": np.eye(3), "M": 2}, "is 3 x 3"),
        ({"precoder": np.eye(2), "layers": 1}, "has 2 columns"),
        ({"precoder": lambda H: H[:, 0]}, "must give 64 x 2 x layers"),
        ({"precoder": lambda H: 1 / 0}, "raised ZeroDivisionError"),
        ({"precoder": "svd", "layers": 3}, "layers"),
        ({"interferers": [0] * 9}, "up to 8"),
    ],
)
def test_bad_precoders_are_refused(options, cause):
    with pytest.raises(simulate.InputError, match=cause):
        simulate.sweep(**QAM, snr_db=0, **options)
