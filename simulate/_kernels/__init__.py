"""What the compiled kernels share, and the choice of their build for this processor."""

import os
from pathlib import Path

from simulate._kernels.runtime import has_avx2

USES_AVX2 = has_avx2() and os.environ.get("DMTKIT_PORTABLE") != "1"


def prefer_wide_vectors(package_path: list[str]) -> None:
    """Let a package's imports find the AVX2 builds in its folder `_avx2` before the portable ones.

    Both builds give the same bits. ``DMTKIT_PORTABLE=1`` in the environment keeps the portable one.
    """
    if USES_AVX2:
        package_path.insert(0, str(Path(package_path[0], "_avx2")))
