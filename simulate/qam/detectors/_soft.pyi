from dmtkit._support.arrays import Array
from simulate.link import Rule
from simulate.qam.modulation import Modulation

class SoftDetector:
    def __init__(
        self,
        rows: int,
        size: int,
        modulation: Modulation,
        rule: Rule,
        max_nodes: int,
        stop: Array,
        width: int = 1,
        triangular: bool = False,
        with_priors: bool = False,
    ) -> None: ...
    def factored(self, A: Array) -> list[Array]: ...
    def llrs(self, A: Array, y: Array, priors: Array | None = None) -> Array | None: ...

def real_system(
    y: Array, H: Array, which: Array, variances: Array, spacing: float, width: int
) -> tuple[Array, Array]: ...
