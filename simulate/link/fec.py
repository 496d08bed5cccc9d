"""What an error-correcting code in front of a link must say."""

from dataclasses import dataclass
from typing import Any, ClassVar

from simulate.link.part import Part


@dataclass(frozen=True, kw_only=True)
class Fec(Part):
    """Forward error correction. A link that has it belongs to this part's family."""

    what: ClassVar[str] = "fec"
    kinds: ClassVar[dict[str, Any]] = {}
    link_family: ClassVar[str]
