"""Many lattice vectors, in the form in which a frame's distances from all of them are quick.

With C a vector's signal and g = snr / M, its squared distance is d = g |H C|^2, and its overlap
with the noise w is sqrt(g) Re <w, H C>. Each is a product of a row for the frame with a row for
the vector.
"""

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import adjoint
from simulate.fading.signalling import Signalling
from simulate.lattice.sampler._rival_sum import gram_rows, matched_rows


class Steps:
    """From the codeword sent to these rivals, as a receiver sees them after some rounds."""

    def __init__(self, code: Signalling, rounds: int, gain: float, vectors: Array) -> None:
        self._code, self._rounds, self._gain = code, rounds, gain
        self.vectors = np.ascontiguousarray(vectors)
        signals = code.signals(self.vectors, rounds)
        self._blocks = np.array(list(signals))
        outer = np.stack([signal @ adjoint(signal) for signal in signals.values()], axis=1)
        # For Hermitian A and B, trace(A B) is the sum of (Re A + Im A) (Re B + Im B).
        self.forms = np.ascontiguousarray(outer.real + outer.imag).reshape(len(outer), -1)

    def grams(self, channel: Array) -> Array:
        """g H^H H of each block, whose product with a row of `forms` is d."""
        return gram_rows(channel, self._blocks, self._gain)

    def matched(self, channel: Array, noise: Array) -> Array:
        """sqrt(g) H^H w, summed over each column's uses. Its product with c is the overlap."""
        blocks, columns = self._code.blocks[: self._rounds], self._code.columns[: self._rounds]
        return matched_rows(channel, noise, blocks, columns, self.vectors.shape[1], self._gain)
