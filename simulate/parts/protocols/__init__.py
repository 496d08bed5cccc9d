"""Protocols: what each round carries, and when the channel changes."""

from simulate.parts.protocols.base import Protocol
from simulate.parts.protocols.chase import Chase
from simulate.parts.protocols.incremental_redundancy import IncrementalRedundancy

__all__ = ["Chase", "IncrementalRedundancy", "Protocol"]
