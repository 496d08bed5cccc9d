"""The frames of a QAM link, and the three aims that make its errors common.

Each aim changes some frames of a batch, and gives its density, over the true one, at all of them.
"""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
