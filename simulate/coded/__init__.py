"""The coded family: an error-correcting code in front of a QAM link."""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
