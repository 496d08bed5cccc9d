"""Lattice files. All that a file holds is used, is known to be decoration, or is refused."""
