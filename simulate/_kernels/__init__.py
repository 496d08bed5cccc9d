"""The compiled kernels, in the fastest build that this processor runs.

``DMTKIT_PORTABLE=1`` in the environment selects the portable build. Both give the same bits.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

from simulate._kernels import portable

if TYPE_CHECKING or not (
    portable.has_avx2()
    and os.environ.get("DMTKIT_PORTABLE") != "1"
    and find_spec("simulate._kernels.avx2")
):
    kernels = portable
else:
    from simulate._kernels import avx2 as kernels

__all__ = ["kernels"]
