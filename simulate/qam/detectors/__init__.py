"""The detectors of QAM symbols."""

from simulate._kernels import prefer_wide_vectors
from simulate.qam.detectors import kbest, ml, mmse, own, sic, zf

__all__ = ["kbest", "ml", "mmse", "own", "sic", "zf"]

prefer_wide_vectors(__path__)
