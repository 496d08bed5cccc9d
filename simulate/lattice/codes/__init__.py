"""Lattices, and the nested codes made from them. Rows are basis vectors throughout."""
