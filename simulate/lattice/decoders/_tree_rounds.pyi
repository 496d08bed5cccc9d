from dmtkit._support.arrays import Array
from simulate.engine._rounds import Rounds

class TreeRounds(Rounds):
    def trace(self, biases: Array, depths: Array, limit: int) -> tuple[Array, Array]: ...
