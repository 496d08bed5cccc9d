"""Successive interference cancellation."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.detector import Reducible


@register
@dataclass(frozen=True, kw_only=True)
class Sic(Reducible):
    """MMSE for the best symbol first, which is then taken out before the next."""

    name = "sic"
