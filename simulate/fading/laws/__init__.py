"""Fading laws: how the channel matrix H is drawn."""

from simulate.fading.laws.awgn import Awgn
from simulate.fading.laws.blocks import Keyhole, Lognormal, Nakagami
from simulate.fading.laws.rayleigh import Rayleigh
from simulate.fading.laws.rician import Rician
from simulate.fading.laws.samples import Samples
from simulate.fading.laws.tdl import Tdl

__all__ = ["Awgn", "Keyhole", "Lognormal", "Nakagami", "Rayleigh", "Rician", "Samples", "Tdl"]
