"""LDPC codes, their encoders and their decoders."""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
