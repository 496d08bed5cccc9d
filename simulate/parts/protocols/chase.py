"""Chase combining."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.protocols.incremental_redundancy import IncrementalRedundancy


@register
@dataclass(frozen=True, kw_only=True)
class Chase(IncrementalRedundancy):
    """Each round sends the whole codeword again, and the receiver combines all the copies."""

    name = "chase"
    repeats = True
