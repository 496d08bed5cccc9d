"""The decoders that search a lattice. QAM links can use most of them too."""

from simulate.lattice.decoders.bound import Bound
from simulate.lattice.decoders.coherent import Coherent
from simulate.lattice.decoders.dfe import Dfe
from simulate.lattice.decoders.fano import Fano
from simulate.lattice.decoders.guard import Guarded
from simulate.lattice.decoders.list import List
from simulate.lattice.decoders.paper import Paper
from simulate.lattice.decoders.sphere import Sphere
from simulate.lattice.decoders.timeout import Timeout

__all__ = [
    "Bound",
    "Coherent",
    "Dfe",
    "Fano",
    "Guarded",
    "List",
    "Paper",
    "Sphere",
    "Timeout",
]
