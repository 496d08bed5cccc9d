"""Importance sampling of a lattice link, and its probes.

docs/reference/sampling.md explains both.
"""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
