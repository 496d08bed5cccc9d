from typing import Any

from dmtkit._support.arrays import Array

class Fader:
    def __init__(self, fades: Any) -> None: ...
    def run(self, channel: Array, parts: Array, key: int) -> tuple[Array, Array]: ...
