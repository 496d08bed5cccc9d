"""Piecewise functions of the multiplexing gain r, and their arithmetic."""

from dmtkit.piecewise.curve import Curve

__all__ = ["Curve"]
