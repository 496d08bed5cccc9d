"""The least cost over an event, for any piecewise-linear program.

docs/guides/tradeoffs.md shows how.
"""
