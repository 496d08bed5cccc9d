"""The sphere decoder."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.base import Decoder
from simulate.parts.rules import Rule


@register
@dataclass(frozen=True, kw_only=True)
class Sphere(Decoder):
    """Answers in the first round that is not in outage, with the closest point."""

    name = "sphere"

    def final(self) -> Rule:
        return Rule("SPHERE", must_answer=True)
