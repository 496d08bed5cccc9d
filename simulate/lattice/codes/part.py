"""The nested lattice code, the paper's code."""

from dataclasses import dataclass
from typing import Any

from simulate.link import Code
from simulate.link.options import LinkOptions
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class NestedLattice(Code):
    """The code of the lattice that the option `lattice` names. docs/model.md describes it."""

    name = "lattice"

    def lattice(self, link: LinkOptions, given: Any) -> Any:
        return given
