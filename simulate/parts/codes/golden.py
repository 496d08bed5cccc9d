"""The Golden code."""

from dataclasses import dataclass
from typing import Any

from simulate.parts.base import register
from simulate.parts.codes.space_time import SpaceTimeCode, check_antennas


@register
@dataclass(frozen=True, kw_only=True)
class Golden(SpaceTimeCode):
    """Four symbols in two columns, with full diversity."""

    name = "golden"
    paired = full_rank = True

    def matrices(self, M: int) -> Any:
        from simulate.qam import codes

        check_antennas(self, M, (2,))
        return codes.golden()
