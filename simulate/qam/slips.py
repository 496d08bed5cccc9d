"""Input to `detect` that would give answers, but not to the question that was meant."""

import math
import warnings
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.fading import adjoint
from simulate.qam.modulation import Modulation

# No symbol has over three times the mean energy, so a batch that is this much too strong is amiss.
_MOST_ENERGY = 3
_SAMPLED_VECTORS, _LEAST_VECTORS = 200, 16
# Of the real numbers, this share lies within so much of an odd one.
_NEAR = 0.35


def _is_for_the_antennas(given: Array, N: int, batch: tuple[int, ...]) -> bool:
    if N == 1 or given.shape[-2:] not in ((N,), (N, N)):
        return False
    if given.ndim > len(batch) or given.ndim == 1:
        return given.ndim > len(batch)
    sizes = np.abs(given)
    beside = (sizes * (1 - np.eye(N))).max(axis=-1)
    return np.allclose(given, adjoint(given)) and bool((sizes.diagonal(0, -2, -1) > beside).all())


def refuse_covariance(noise_variance: Any, y: Array, H: Array) -> None:
    """N x N or N values would otherwise pass for the variances of a batch."""
    try:
        given = np.asarray(noise_variance, complex)
        batch = np.broadcast_shapes(y.shape[:-1], H.shape[:-2])
    except (TypeError, ValueError):  # these have messages of their own
        return
    if _is_for_the_antennas(given, H.shape[-2], batch):
        raise InputError(
            f"noise_variance has shape {given.shape}, like a covariance of the antennas, and "
            "detect takes one variance for each vector; with C = L L^H, pass solve(L, y), "
            "solve(L, H) and 1"
        )


def _lie_on_odd_numbers(estimates: Array) -> bool:
    """Whether far more of them do than by chance: 4.5 standard deviations more."""
    near = np.abs(estimates % 2 - 1) < _NEAR
    return near.mean() > _NEAR + 4.5 * math.sqrt(_NEAR * (1 - _NEAR) / near.size)


def check_scale(y: Array, H: Array, variance: Array, modulation: Modulation) -> None:
    """Symbols of mean energy 1 give E |y|^2 = |H|^2 + N variance. `y` is the whole batch."""
    shape, (N, M) = y.shape[:-1], H.shape[-2:]
    count = math.prod(shape)
    if modulation.levels == 2 or not count:  # only signs decide between two levels
        return
    places = np.linspace(0, count - 1, min(count, _SAMPLED_VECTORS)).astype(int)
    some = np.unravel_index(places, shape) if shape else None
    y = y[some]
    H = np.broadcast_to(H, (*shape, N, M))[some]
    variance = np.broadcast_to(variance, shape)[some]
    expected = np.square(np.abs(H)).sum(axis=(1, 2)) + N * variance
    heard = np.square(np.abs(y)).sum(axis=1)[expected > 0] / expected[expected > 0]
    if not len(heard) or np.median(heard) <= _MOST_ENERGY:
        return
    size = 2 / modulation.spacing
    if _lie_on_odd_numbers((np.linalg.pinv(H) @ y[..., None]).ravel().view(float)):
        raise InputError(
            "the symbols in y are +-1, +-3 and so on, and detect takes them at the scale of mean "
            f"energy 1; pass H * sqrt({size**2:.0f}) in place of H"
        )
    if len(heard) >= _LEAST_VECTORS:
        warnings.warn(
            f"y has {np.median(heard):.3g} times the energy that symbols of mean energy 1 and "
            "noise_variance give; check the scale of the symbols, of H and of the noise",
            RuntimeWarning,
            stacklevel=3,
        )
