"""No fading: additive white Gaussian noise alone."""

from dataclasses import dataclass

from simulate.parts.base import register
from simulate.parts.fading.gaussian import Gaussian


@register
@dataclass(frozen=True, kw_only=True)
class Awgn(Gaussian):
    """H = sqrt(M) I, so that each receive antenna has the stated SNR."""

    name = family = "awgn"
