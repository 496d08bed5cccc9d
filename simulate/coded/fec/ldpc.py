"""What the LDPC codes share as parts of a link: their options and their decoders."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

from dmtkit._support import checks
from simulate.coded.codes import sizes
from simulate.coded.codes.sizes import Algorithm, Decoding
from simulate.link.fec import Fec
from simulate.link.options import LinkOptions
from simulate.link.part import Reader

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array
    from simulate.coded.codes.ldpc import Ldpc

_USUAL_VERSIONS = "0231"


def _versions(name: str, text: str) -> str | None:
    if not re.fullmatch("[0-3]{1,32}", text):
        raise checks.InputError(f"{name} is the versions in order, as in 0231, not {text!r}")
    return None if text == _USUAL_VERSIONS else text


def _bits_sent(name: str, text: str) -> int | str:
    """One number, or one for each round, as in 512+256."""
    each = [
        checks.whole(name, x, 1, sizes.MOST_SENT_BITS) for x in checks.each_round(text) or [text]
    ]
    return each[0] if len(each) == 1 else "+".join(map(str, each))


def _iterations(name: str, text: str) -> int | None:
    count = checks.whole(name, text, 1, sizes.MOST_ITERATIONS)
    return None if count == sizes.USUAL_ITERATIONS else count


@dataclass(frozen=True, kw_only=True)
class LdpcFec(Fec):
    """A block of k bits, with its CRC, is sent as n bits a round. None stands for a default."""

    option_meanings: ClassVar[Mapping[str, str]] = {
        "k": "message bits in a block, with any CRC",
        "n": "bits sent in each round, or one for each, as in 512+256",
        "mcs": "in place of k and n: the index of a transport block's MCS",
        "table": "of that MCS, from 1 to 4 (1)",
        "prbs": "its resource blocks, of 12 subcarriers each (10)",
        "symbols": "its OFDM symbols that carry data (12)",
        "rv": "the order of the redundancy versions (0231)",
        "crc": "6, 11, 16 or 24 bits of a real CRC (a perfect one; with mcs, the standard's)",
        "graph": "the base graph, 1 or 2 (the standard's choice)",
        "algorithm": "min-sum, fixed-point or sum-product (min-sum; fixed-point with mcs)",
        "iterations": "the most that the decoder takes (20)",
        "scale": "of plain min-sum, for fixed-point (a correction in its place)",
        "offset": "the same, in the units of the LLRs",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "k": lambda name, text: checks.whole(name, text, 1, 10**9),
        "n": _bits_sent,
        "rv": _versions,
        **Fec.readers,
        "graph": lambda name, text: checks.whole(name, text, 1, 2),
        "algorithm": lambda name, text: (
            None if checks.one_of(name, text, sizes.ALGORITHMS) == "min-sum" else text
        ),
        "iterations": _iterations,
        "scale": lambda name, text: checks.number(name, text, 0.1, 1),
        "offset": lambda name, text: checks.number(name, text, 0, 4),
    }
    algorithm: Algorithm | None = None
    iterations: int | None = None
    scale: float | None = None
    offset: float | None = None

    def __post_init__(self) -> None:
        self.decoding.checked()

    @property
    def decoding(self) -> Decoding:
        given = {key: getattr(self, key) for key in Decoding._fields}
        return Decoding(**{key: x for key, x in given.items() if x is not None})

    def encode(self, bits: "Array") -> "Array":
        return self.ldpc.codewords(bits)

    def decode(self, llr: "Array") -> "Array":
        import numpy as np

        return self.ldpc.soft_decode(llr, np.arange(llr.shape[1]), np.zeros(1, np.int8))[0]

    def build(self) -> "Ldpc":
        raise NotImplementedError

    @property
    def ldpc(self) -> "Ldpc":
        return _built(self)


def is_fixed_point(fec: Fec) -> bool:
    return isinstance(fec, LdpcFec) and fec.decoding.algorithm == "fixed-point"


@lru_cache(maxsize=16)
def _built(fec: LdpcFec) -> "Ldpc":
    return fec.build()


@dataclass(frozen=True, kw_only=True)
class VersionedFec(LdpcFec):
    """Its rounds send the redundancy versions of 5G NR."""

    is_incremental = True
    rv: str | None = None  # the order of the versions, which repeats

    def check(self, link: LinkOptions) -> None:
        if link.repeats and self.rv:
            raise checks.InputError("chase sends version 0 in every round; leave rv out, or use ir")

    def versions(self, rounds: int) -> tuple[int, ...]:
        order = self.rv or _USUAL_VERSIONS
        return tuple(int(order[l % len(order)]) for l in range(rounds))
