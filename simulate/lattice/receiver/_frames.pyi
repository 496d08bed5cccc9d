from typing import Any

from dmtkit._support.arrays import Array
from simulate.lattice.decoders._tree_rounds import TreeRounds

class FrameLoop(TreeRounds):
    def __init__(self, *, uniform: Array, channel: Array, noise: Array, **link: Any) -> None: ...
    def front_end(self, frame: int, rounds: int) -> tuple[Array, Array, Array]: ...
