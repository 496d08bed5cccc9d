"""Incremental redundancy, the paper's protocol."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from simulate.parts.base import register
from simulate.parts.protocols.base import Protocol

if TYPE_CHECKING:
    from simulate.parts.link import Link


@register
@dataclass(frozen=True, kw_only=True)
class IncrementalRedundancy(Protocol):
    """Each round sends new columns. The link's `channel` says whether H changes between rounds."""

    name = "ir"

    def blocks(self, link: "Link") -> Sequence[int]:
        return range(link.L) if link.channel == "short-term" else [0] * link.L
