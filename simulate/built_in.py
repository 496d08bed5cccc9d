"""Registers the built-in parts and the families of links. None of that imports numpy."""

import simulate.coded.family
import simulate.fading.laws
import simulate.lattice.family
import simulate.qam.family  # noqa: F401
