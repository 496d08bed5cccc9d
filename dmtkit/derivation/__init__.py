"""The least cost over an event, for any piecewise-linear program. docs/deriving.md shows how."""
