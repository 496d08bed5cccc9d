"""Decoders: the search in each round, and when to send ACK."""

from simulate.parts.decoders.base import Decoder
from simulate.parts.decoders.bound import Bound
from simulate.parts.decoders.coherent import Coherent
from simulate.parts.decoders.detector import Detector
from simulate.parts.decoders.dfe import Dfe
from simulate.parts.decoders.fano import Fano
from simulate.parts.decoders.guard import Guarded
from simulate.parts.decoders.kbest import KBest
from simulate.parts.decoders.list import List
from simulate.parts.decoders.ml import Ml
from simulate.parts.decoders.mmse import Mmse
from simulate.parts.decoders.sic import Sic
from simulate.parts.decoders.sphere import Sphere
from simulate.parts.decoders.timeout import Timeout
from simulate.parts.decoders.zf import Zf

__all__ = [
    "Bound",
    "Coherent",
    "Decoder",
    "Detector",
    "Dfe",
    "Fano",
    "Guarded",
    "KBest",
    "List",
    "Ml",
    "Mmse",
    "Sic",
    "Sphere",
    "Timeout",
    "Zf",
]
