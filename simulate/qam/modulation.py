"""The constellations. Square QAM is two real PAM symbols, and BPSK is one."""

import math
from typing import NamedTuple

from dmtkit._support import checks


class Modulation(NamedTuple):
    levels: int  # of a real symbol
    width: int  # real symbols in a symbol

    @property
    def bits(self) -> int:
        """The bits that a real symbol carries."""
        return self.levels.bit_length() - 1

    @property
    def variance(self) -> float:
        """The variance of a real symbol whose levels lie 1 apart: (levels^2 - 1) / 12."""
        return (self.levels**2 - 1) / 12

    @property
    def spacing(self) -> float:
        """The distance between the levels of a symbol of mean energy 1."""
        return 1 / math.sqrt(self.width * self.variance)


MODULATIONS = {"bpsk": Modulation(2, 1), "qpsk": Modulation(2, 2)} | {
    f"{4**bits}qam": Modulation(2**bits, 2) for bits in range(2, 7)
}


def modulation_name(given: object) -> str:
    """
    >>> modulation_name("16-QAM"), modulation_name("qam4")
    ('16qam', 'qpsk')
    """
    name = str(given).lower().replace("-", "").replace(" ", "")
    name = f"{name[3:]}qam" if name.startswith("qam") else name
    return checks.one_of("modulation", "qpsk" if name == "4qam" else name, MODULATIONS)
