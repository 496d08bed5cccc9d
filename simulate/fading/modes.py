"""The independent modes of Gaussian scattering, over frequency and over time.

A root F of a covariance has F F^H equal to it. Its orthogonal columns, the modes, each take one
white input.
"""

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from simulate.link import Link
from simulate.link.channel import jakes_of, rho_of

WEAKEST = 1e-10  # a mode with less of the power is left out


def principal_axes(root: Array) -> tuple[Array, Array]:
    """The singular values s, and the unitary V for which root V has columns of those lengths.

    A rule fixes each column's phase, so that a seed draws the same channels with any library.
    """
    _, values, turn = np.linalg.svd(root, full_matrices=len(root) < root.shape[1])
    axes = turn.conj().T
    markers = np.cos(np.arange(len(root)) ** 2) @ root @ axes
    return np.pad(values, (0, len(axes) - len(values))), axes * np.exp(-1j * np.angle(markers))


def modes_of(root: Array) -> Array:
    """Another root of the same covariance, with the strongest mode first."""
    if len(root) < root.shape[1]:
        root = np.asarray(np.linalg.qr(root.conj().T, mode="r")).conj().T
    values, axes = principal_axes(root)
    return root @ axes[:, values**2 >= WEAKEST * np.square(values).sum()]


def frequency_modes(link: Link) -> Array:
    """Subcarriers x modes. Fading blocks of a flat channel are independent."""
    if not link.is_wideband:
        return np.eye(link.blocks, dtype=complex)
    delays, powers = np.transpose(link.fading.taps)
    frequencies = (link.spacing or 0) * np.arange(min(link.grid.subcarriers, link.grid.blocks))
    return modes_of(np.sqrt(powers) * np.exp(-2j * np.pi * np.outer(frequencies, delays)))


def time_modes(link: Link, rounds: int, symbols: int) -> Array:
    """(Rounds times symbols) x modes. By Jakes, a lag t has the correlation J0(2 pi doppler t)."""
    if jakes := jakes_of(link.channel):
        times = np.add.outer(jakes.duration * np.arange(rounds), jakes.symbol * np.arange(symbols))
        correlation = special.j0(
            2 * np.pi * jakes.doppler * np.subtract.outer(*[times.ravel()] * 2)
        )
    elif rho := rho_of(link.channel):
        correlation = rho ** np.abs(np.subtract.outer(*[np.arange(rounds)] * 2))
    else:
        return np.eye(rounds, dtype=complex)
    powers, axes = np.linalg.eigh(correlation)
    return modes_of(axes[:, powers > 0] * np.sqrt(powers[powers > 0]) + 0j)
