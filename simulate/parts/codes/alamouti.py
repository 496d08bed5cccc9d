"""Alamouti's code."""

from dataclasses import dataclass
from typing import Any

from simulate.parts.base import register
from simulate.parts.codes.space_time import SpaceTimeCode, check_antennas


@register
@dataclass(frozen=True, kw_only=True)
class Alamouti(SpaceTimeCode):
    """Two symbols in two orthogonal columns."""

    name = "alamouti"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.qam import codes

        check_antennas(self, M, (2,))
        return codes.alamouti()
