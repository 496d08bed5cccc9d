from dmtkit._support.arrays import Array

def detect_vectors(
    received: Array,
    channels: Array,
    which: Array,
    priors: Array,
    rules: Array,
    levels: int,
    width: int,
    spacing: float,
    max_nodes: int,
    stop: Array,
    found: Array,
) -> int: ...
