"""The nested lattice code, the paper's code."""

from dataclasses import dataclass
from typing import Any

from simulate.link import Code
from simulate.link.options import LinkOptions
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class NestedLattice(Code):
    """The paper's nested lattice code, on the lattice that the option `lattice` names."""

    name = "lattice"

    def lattice(self, link: LinkOptions, given: Any) -> Any:
        return given
