"""`detect` on weak and singular channels, and on input that means something else."""

import numpy as np
import pytest
from helpers import SEED

from dmtkit._support.checks import InputError
from dmtkit.fading import standard_channels
from simulate.qam.detection import detect


def link(count, N, M):
    """Channels, and 16QAM symbols at +-1 and +-3."""
    rng = np.random.default_rng(SEED)
    return standard_channels(rng, (count, N, M)), rng.choice([-3.0, -1, 1, 3], (count, M, 2)) @ [
        1,
        1j,
    ]


def received(H, x):
    return np.einsum("knm,km->kn", H, x) / np.sqrt(10)


@pytest.mark.parametrize("decibels", [60, 120, 160])
@pytest.mark.parametrize("decoder", ["ml", "zf", "kbest"])
def test_a_very_weak_stream_is_found(decibels, decoder):
    H, x = link(300, 4, 4)
    H[:, :, 2] *= 10 ** (-decibels / 20)
    found = detect(received(H, x), H, modulation="16qam", decoder=decoder)
    np.testing.assert_allclose(found * np.sqrt(10), x)


def test_channels_of_zeros_do_not_stall_a_batch():
    H, x = link(20, 8, 8)
    H[3], H[5, :, 2:] = 0, 0
    y = received(H, x) + 1e-3
    found = np.sqrt(10) * detect(y, H, modulation="16qam", max_nodes=5000)
    seen = np.abs(H).any(axis=1)
    np.testing.assert_allclose(found[seen], x[seen])


def test_zf_on_a_singular_channel_is_the_pseudo_inverse():
    H, x = link(500, 2, 2)
    H = H[:, :, :1] @ H[:, :1, :]
    y = received(H, x) + 1e-6 * H[::-1, 0]
    estimates = np.einsum("kmn,kn->km", np.linalg.pinv(H), y)
    expected = (np.sign(estimates.real) + 1j * np.sign(estimates.imag)) / np.sqrt(2)
    np.testing.assert_allclose(detect(y, H, decoder="zf"), expected)


def test_symbols_at_another_scale_are_named():
    H, x = link(50, 8, 8)
    with pytest.raises(InputError, match=r"\+-1, \+-3.*H \* sqrt\(10\)"):
        detect(received(H, x) * np.sqrt(10), H, modulation="16qam")
    with pytest.warns(RuntimeWarning, match="check the scale"):
        detect(received(H, x) * np.sqrt(40), H, modulation="16qam", decoder="zf")


def test_a_covariance_is_no_batch_of_variances():
    H, x = link(16, 4, 2)
    y, covariance = received(H, x), 0.1 * np.eye(4) + 0.01
    for vectors, channels in ((y[0], H[0]), (y[:4], H[:4]), (y.reshape(4, 4, 4), H[0])):
        with pytest.raises(InputError, match="like a covariance"):
            detect(vectors, channels, decoder="mmse", noise_variance=covariance)
    assert detect(y[:4], H[:4], decoder="mmse", noise_variance=[0.1, 0.2, 0.3, 0.4]).shape == (4, 2)
