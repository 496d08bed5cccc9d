"""The perfect codes."""

from dataclasses import dataclass
from typing import Any

from simulate.link.part import built_in
from simulate.qam.codes.space_time import SpaceTimeCode, check_antennas


@built_in
@dataclass(frozen=True, kw_only=True)
class Perfect(SpaceTimeCode):
    """M^2 QAM symbols in M channel uses, with full diversity. M = 2 gives the Golden code."""

    name = "perfect"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.lattice.codes import cyclic

        check_antennas(self, M, (2, 3, 4))
        return cyclic.perfect(M)
