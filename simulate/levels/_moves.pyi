import numpy as np

from dmtkit._support.arrays import Array

class Mover:
    def __init__(self, steps: Array, reach: Array, rng: np.random.Generator) -> None: ...
    def propose(self, white: Array, menu: Array, moved: Array) -> Array: ...

def keep_under(
    level: float, white: Array, scores: Array, moved: Array, their_scores: Array
) -> None: ...
