from typing import Any

from dmtkit._support.arrays import Array

class Mixture:
    def __init__(self, proposal: Any) -> None: ...
    def apply(self, picks: Array, channel: Array, noise: Array, draws: bool = True) -> Array: ...
