"""Fading laws, their weak channels and outage, and the user's own channels."""

from simulate._kernels import prefer_wide_vectors

prefer_wide_vectors(__path__)
