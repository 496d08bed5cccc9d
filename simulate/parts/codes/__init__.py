"""Codes: what is sent, and which answers are right."""

from simulate.parts.codes.base import Code
from simulate.parts.codes.nested_lattice import NestedLattice

__all__ = ["Code", "NestedLattice"]
