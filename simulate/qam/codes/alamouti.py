"""Alamouti's code."""

from dataclasses import dataclass
from typing import Any

from simulate.link.part import built_in
from simulate.qam.codes.space_time import SpaceTimeCode, check_antennas


@built_in
@dataclass(frozen=True, kw_only=True)
class Alamouti(SpaceTimeCode):
    """Two QAM symbols in two orthogonal channel uses, for M = 2."""

    name = "alamouti"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.qam.codes import constructions

        check_antennas(self, M, (2,))
        return constructions.alamouti()
