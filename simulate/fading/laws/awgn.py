"""No fading: additive white Gaussian noise alone."""

from dataclasses import dataclass

from simulate.fading.laws.gaussian import Gaussian
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Awgn(Gaussian):
    """No fading: H = sqrt(M) I, so that each receive antenna has the stated SNR."""

    name = family = "awgn"
