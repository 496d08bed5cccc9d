"""V-BLAST and Alamouti's code. Each is a list of matrices, antennas by columns.

A complex symbol has two matrices in a row: that of its real part, and that of its imaginary part.
"""

import numpy as np

from dmtkit._support.arrays import Array
from simulate.lattice.codes.cyclic import with_imaginary_parts


def vblast(M: int) -> Array:
    return with_imaginary_parts(np.eye(M)[:, :, None])


def alamouti() -> Array:
    """The columns are (s1, s2) and (-s2*, s1*)."""
    return np.array([[[1, 0], [0, 1]], [[1j, 0], [0, -1j]], [[0, -1], [1, 0]], [[0, 1j], [1j, 0]]])
