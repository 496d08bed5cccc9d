from enum import IntEnum
from typing import Any

from dmtkit._support.arrays import Array

class Counted(IntEnum):
    ALL_ERRORS = ...
    ITS_RIVAL = ...
    OVERFLOW = ...

class ProbeLoop:
    information: Array
    def __init__(
        self,
        *,
        aims: Array,
        energy: Array,
        rivals: Array,
        facets: Array,
        channel: Array,
        L: int,
        T: int,
        **link: Any,
    ) -> None: ...
    def decode(self, rules: Array) -> Array: ...
    def trace(self, biases: Array, depths: Array, limit: int) -> tuple[Array, ...]: ...
