"""What the compiled kernels share, and the choice of their build for this processor."""

import os
from pathlib import Path

from simulate._kernels.runtime import has_avx2, has_avx512

# The folders of the builds that this processor runs, the widest first. The portable one has none.
BUILDS = ["_avx512"] * has_avx512() + ["_avx2"] * has_avx2() + [""]
if os.environ.get("DMTKIT_PORTABLE") == "1":
    BUILDS.reverse()
elif os.environ.get("DMTKIT_NO_AVX512") == "1" and has_avx512():
    BUILDS.append(BUILDS.pop(0))


def prefer_wide_vectors(package_path: list[str]) -> None:
    """Let a package's imports find the widest build of each kernel. All give the same bits.

    ``DMTKIT_PORTABLE=1`` or ``DMTKIT_NO_AVX512=1`` in the environment prefers a narrower one.
    """
    package_path[:] = [str(Path(package_path[0], folder)) for folder in BUILDS]


prefer_wide_vectors(__path__)
