from dmtkit._support.arrays import Array

def equivocations(
    triangles: Array, targets: Array, sent: Array, points: Array, ridge: float, room: int
) -> Array: ...
