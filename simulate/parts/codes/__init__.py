"""Codes: what is sent, and which answers are right."""

from simulate.parts.codes.alamouti import Alamouti
from simulate.parts.codes.base import Code
from simulate.parts.codes.golden import Golden
from simulate.parts.codes.matrices import as_code
from simulate.parts.codes.nested_lattice import NestedLattice
from simulate.parts.codes.perfect import Perfect
from simulate.parts.codes.space_time import SpaceTimeCode
from simulate.parts.codes.vblast import VBlast

__all__ = [
    "Alamouti",
    "Code",
    "Golden",
    "NestedLattice",
    "Perfect",
    "SpaceTimeCode",
    "VBlast",
    "as_code",
]
