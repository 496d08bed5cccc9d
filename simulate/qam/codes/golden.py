"""The Golden code."""

from dataclasses import dataclass
from typing import Any

from simulate.link.part import built_in
from simulate.qam.codes.space_time import SpaceTimeCode, check_antennas


@built_in
@dataclass(frozen=True, kw_only=True)
class Golden(SpaceTimeCode):
    """Four QAM symbols in two channel uses, with full diversity, for M = 2."""

    name = "golden"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.lattice.codes import cyclic

        check_antennas(self, M, (2,))
        return cyclic.golden()
