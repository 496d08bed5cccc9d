from enum import IntEnum

from numpy.typing import ArrayLike

from dmtkit._support.arrays import Array

class Ending(IntEnum):
    UNDECIDED = ...
    UNMET = ...
    MET = ...

class Rows:
    starts: Array
    bits: Array
    def __init__(self, starts: Array, bits: Array, length: int) -> None: ...
    def solve_in_turn(self, words: Array) -> None: ...

class Decoder:
    edges: int
    extent: int
    def __init__(
        self,
        checks: Rows,
        places: ArrayLike,
        wanted: int,
        algorithm: str,
        iterations: int,
        *,
        scale: float | None = None,
        offset: float | None = None,
        shifts: ArrayLike = (),
        Z: int = 1,
        fillers: int = 0,
    ) -> None: ...
    def decode_into(
        self,
        llrs: Array,
        chosen: Array,
        found: Array,
        iterations: Array,
        endings: Array,
        extrinsic: Array | None,
        stop: Array,
    ) -> None: ...

def added_up(llrs: Array, places: Array, length: int) -> Array: ...
