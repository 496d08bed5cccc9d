"""V-BLAST, or spatial multiplexing."""

from dataclasses import dataclass
from typing import Any

from simulate.link.part import built_in
from simulate.qam.codes.space_time import SpaceTimeCode


@built_in
@dataclass(frozen=True, kw_only=True)
class VBlast(SpaceTimeCode):
    """Spatial multiplexing: one QAM symbol on each antenna, in one channel use."""

    name = "vblast"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.qam.codes import constructions

        return constructions.vblast(M)
