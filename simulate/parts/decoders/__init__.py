"""Decoders: the search in each round, and when to send ACK."""

from simulate.parts.decoders.base import Decoder
from simulate.parts.decoders.coherent import Coherent
from simulate.parts.decoders.dfe import Dfe
from simulate.parts.decoders.guard import Guarded
from simulate.parts.decoders.list import List
from simulate.parts.decoders.sphere import Sphere
from simulate.parts.decoders.timeout import Timeout

__all__ = ["Coherent", "Decoder", "Dfe", "Guarded", "List", "Sphere", "Timeout"]
