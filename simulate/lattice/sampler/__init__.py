"""Importance sampling of a lattice link, and its probes. docs/sampling.md explains both."""
