"""The detectors of QAM symbols."""

from simulate._kernels import prefer_wide_vectors
from simulate.qam.detectors import ep, kbest, ml, mmse, sic, zf

__all__ = ["ep", "kbest", "ml", "mmse", "sic", "zf"]

prefer_wide_vectors(__path__)
