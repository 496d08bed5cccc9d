"""The linear MMSE detector."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.decoders.detector import Reducible


@register
@dataclass(frozen=True, kw_only=True)
class Mmse(Reducible):
    """Slices each symbol's unbiased MMSE estimate."""

    name = "mmse"
