"""The compiled transmitter and receiver of a lattice link."""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
