"""Large arrays whose memory serves the next batch too. Fresh pages cost more than its work."""

import math
import weakref
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from dmtkit._support.arrays import Array

_ALIGNMENT = 64  # of the widest vectors
_MOST_KEPT = 2**26  # bytes of one block


@lru_cache(maxsize=16)
def _spare_blocks(size: int) -> list[Array]:
    return []


def kept_array(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """As `np.empty`. The memory is taken back once the array and all its views are gone."""
    count = math.prod(shape)
    size = 1 << (count * np.dtype(dtype).itemsize).bit_length()  # few sizes, so that they recur
    spare = _spare_blocks(size) if size <= _MOST_KEPT else []
    try:
        block = spare.pop()
    except IndexError:
        block = np.empty(size + _ALIGNMENT, np.uint8)
    array = np.frombuffer(block.data, dtype, count, -block.ctypes.data % _ALIGNMENT)
    weakref.finalize(array, spare.append, block)
    return array.reshape(shape)
