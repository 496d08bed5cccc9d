from typing import Any

from dmtkit._support.arrays import Array

def closest_in_small(basis: Any, target: Any) -> Array | None: ...
