"""Fading laws: how the channel matrix H is drawn."""

from simulate.parts.fading.base import Fading
from simulate.parts.fading.rayleigh import Rayleigh

__all__ = ["Fading", "Rayleigh"]
