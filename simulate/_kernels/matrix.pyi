from typing import Any

from dmtkit._support.arrays import Array

def real_array(name: str, value: Any) -> Array: ...
