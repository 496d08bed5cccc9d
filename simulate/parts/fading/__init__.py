"""Fading laws: how the channel matrix H is drawn."""

from simulate.parts.fading.awgn import Awgn
from simulate.parts.fading.base import Fading
from simulate.parts.fading.rayleigh import Rayleigh
from simulate.parts.fading.rician import Rician
from simulate.parts.fading.samples import Samples, as_fading

__all__ = ["Awgn", "Fading", "Rayleigh", "Rician", "Samples", "as_fading"]
