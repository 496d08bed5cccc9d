"""Linear space-time codes for QAM symbols."""

from simulate.qam.codes.alamouti import Alamouti
from simulate.qam.codes.golden import Golden
from simulate.qam.codes.matrices import Matrices
from simulate.qam.codes.perfect import Perfect
from simulate.qam.codes.space_time import SpaceTimeCode
from simulate.qam.codes.vblast import VBlast

__all__ = [
    "Alamouti",
    "Golden",
    "Matrices",
    "Perfect",
    "SpaceTimeCode",
    "VBlast",
]
