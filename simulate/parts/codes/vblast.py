"""V-BLAST, or spatial multiplexing."""

from dataclasses import dataclass
from typing import Any

from simulate.parts.base import register
from simulate.parts.codes.space_time import SpaceTimeCode


@register
@dataclass(frozen=True, kw_only=True)
class VBlast(SpaceTimeCode):
    """One symbol on each antenna, in one column."""

    name = "vblast"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.qam import codes

        return codes.vblast(M)
