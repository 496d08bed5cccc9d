from dmtkit._support.arrays import Array

def search_points(
    triangles: Array,
    targets: Array,
    points: Array,
    ridge: float,
    clip: float,
    max_nodes: int,
    stop: Array,
    avoided: Array | None = None,
) -> tuple[Array, Array, Array]: ...
