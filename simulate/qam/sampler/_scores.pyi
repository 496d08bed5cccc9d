from dmtkit._support.arrays import Array

KNOTS: Array

class Scorer:
    def __init__(
        self, basis: Array, table: Array, steps: Array, rooms: Array, decay: float, width: int
    ) -> None: ...
    def scores(
        self, channel: Array, amplitudes: Array, noise: Array | None, uses: Array, weights: Array
    ) -> Array: ...
