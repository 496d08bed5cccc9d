"""Rayleigh fading, the paper's law, with or without correlation."""

from dataclasses import dataclass
from typing import Any

from simulate.fading.laws.gaussian import Gaussian
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Rayleigh(Gaussian):
    """Scattering alone, with or without correlation between the antennas.

    H = C^(1/2) G T^(1/2), where G has independent complex Gaussian entries of variance 1.

    Args:
        tx: The correlation T at the transmitter: an M x M matrix with 1 on its diagonal, or a
            number t for the entries t^abs(i - j).
        rx: The same for C, at the receiver.

    Example:
        >>> import simulate
        >>> fading = simulate.Rayleigh(rx=[[1, 0.7j], [-0.7j, 1]])
        >>> results = simulate.sweep(code="vblast", M=1, N=2, fading=fading, snr_db=10)
        >>> round(results.outage.item(), 4)
        0.061
    """

    name = family = "rayleigh"
    tx: Any = None
    rx: Any = None
