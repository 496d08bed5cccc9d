"""Rician fading: a line of sight, and scattering."""

from dataclasses import dataclass
from typing import Any

from simulate.fading.laws.gaussian import Gaussian
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Rician(Gaussian):
    """A line of sight, and scattering.

    H = sqrt(k / (k + 1)) mean + sqrt(1 / (k + 1)) (Rayleigh fading).

    Args:
        k: The power of the line of sight over that of the scattering. It is a ratio, not dB.
        tx: The scattering's correlation at the transmitter, as for `Rayleigh`.
        rx: The same at the receiver.
        mean: The line of sight, N x M. It is scaled to mean power 1. The default is all ones.

    Example:
        >>> import simulate
        >>> fading = simulate.Rician(k=3, mean=[[1, 1], [1, -1]])
        >>> simulate.sweep(code="vblast", fading=fading, snr_db=10, decoders="ml").fer.item() < 0.1
        True
    """

    name = family = "rician"
    k: float = 1.0
    tx: Any = None
    rx: Any = None
    mean: Any = None
