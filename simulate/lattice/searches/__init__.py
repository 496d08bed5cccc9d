"""Reduction and searches in any lattice. Rows are basis vectors throughout."""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
