"""Fading laws: how the channel matrix H is drawn."""

from simulate.fading.laws.awgn import Awgn
from simulate.fading.laws.rayleigh import Rayleigh
from simulate.fading.laws.rician import Rician
from simulate.fading.laws.samples import Samples

__all__ = ["Awgn", "Rayleigh", "Rician", "Samples"]
