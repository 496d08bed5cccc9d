from collections.abc import Callable, Sequence
from typing import Any

from dmtkit._support.arrays import Array
from simulate.coded.codes._ldpc import Rows
from simulate.engine.point import Frames
from simulate.link.grid import Grid
from simulate.qam.layout import Layout

class CodedFrames:
    def __init__(
        self,
        *,
        frames: Frames,
        grid: Grid,
        layout: Layout,
        gain: float,
        k: int,
        code_blocks: int,
        word: int,
        places: Array,
        parts: Sequence[slice],
        encoder: Rows | Callable[[], Array],
        syndromes: Array | None,
        stop: Array,
    ) -> None: ...
    def detect(self, detector: Any, index: int, frames: Array, llrs: Array) -> bool: ...
    def detect_apart(
        self, detector: Any, index: int, priors: Array | None, llrs: Array
    ) -> bool: ...
    def add(self, heard: Array, index: int, frames: Array, llrs: Array) -> None: ...
    def compare(self, found: Array, blocks: Array) -> tuple[Array, Array]: ...
    def losses(self, detector: Any, index: int, losses: Array) -> None: ...
