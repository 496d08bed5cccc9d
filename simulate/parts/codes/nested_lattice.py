"""The nested lattice code, the paper's code."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simulate.parts.base import register
from simulate.parts.codes.base import Code

if TYPE_CHECKING:
    from simulate.parts.link import Link


@register
@dataclass(frozen=True, kw_only=True)
class NestedLattice(Code):
    """The code of the lattice that the option `lattice` names. docs/model.md describes it."""

    name = "lattice"

    def lattice(self, link: "Link", given: Any) -> Any:
        return given
