"""The NR code as a part of a link, where an MCS sets its sizes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.coded.codes import transport_sizes as standard
from simulate.coded.codes.sizes import ALGORITHMS, Decoding
from simulate.coded.fec.ldpc import VersionedFec
from simulate.link.part import BUILT_IN, NO_OPTION, Reader

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array
    from simulate.coded.codes.ldpc import Ldpc
    from simulate.coded.codes.transport import TransportBlock

OPTIONS = ("mcs", "table", "prbs", "symbols")


def _crc(name: str, text: str) -> str:
    if text != "perfect":
        raise InputError("with an MCS the standard sets the CRCs; leave crc out, or give perfect")
    return text


@dataclass(frozen=True, kw_only=True)
class TransportFec(VersionedFec):
    """With `crc=perfect` the CRCs' bits are sent, but no wrong block passes them.

    Nor does one where there are several code blocks: that would take two CRCs of 24 bits.
    """

    name = "nr"
    readers: ClassVar[Mapping[str, Reader]] = {
        **dict.fromkeys(OPTIONS, lambda name, text: checks.whole(name, text, 0, 10**6)),
        **VersionedFec.readers,
        "crc": _crc,
        "algorithm": lambda name, text: (
            None if checks.one_of(name, text, ALGORITHMS) == "fixed-point" else text
        ),
    }
    mcs: int = 0
    table: int = 1
    prbs: int = 10
    symbols: int = 12
    layers: int = field(default=1, metadata=NO_OPTION)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._sizes  # noqa: B018

    @property
    def _sizes(self) -> standard.TransportSizes:
        return standard.transport_sizes(self.mcs, self.table, self.prbs, self.symbols, self.layers)

    @property
    def decoding(self) -> Decoding:
        return super().decoding._replace(algorithm=self.algorithm or "fixed-point")

    @property
    def link_defaults(self) -> dict[str, Any]:
        width = standard.SUBCARRIERS_A_PRB * self.prbs
        return {"code": "vblast", "modulation": self._sizes.modulation, "subcarriers": width}

    def fitted(self, link: Any, symbols_a_use: float) -> "TransportFec":
        given = {"modulation": link.modulation, "subcarriers": link.subcarriers}
        for key, value in given.items():
            if value != (own := self.link_defaults[key]):
                raise InputError(f"{key} follows from {self.spec}, and is {own}; leave it out")
        if symbols_a_use % 1:
            raise InputError(f"an MCS needs whole layers, and the code sends {symbols_a_use:.3g}")
        return replace(self, layers=int(symbols_a_use))

    @property
    def sizes(self) -> tuple[int, int]:
        return self._sizes.code_blocks * self._sizes.k, sum(self._sizes.round_bits)

    @property
    def payload(self) -> int:
        return self._sizes.payload

    @property
    def code_blocks(self) -> int:
        return self._sizes.code_blocks

    @property
    def real_crc(self) -> int:
        return 0 if self.crc or self.code_blocks > 1 else self._sizes.crc

    @property
    def facts(self) -> list[str]:
        (graph, Z), C = self._sizes.lifting, self.code_blocks
        blocks = f"{C} code block{'s' * (C > 1)}"
        return [f"block size {self.payload}", blocks, f"base graph {graph}", f"lifting {Z}"]

    def remedy_for(self, n: int, unit: int) -> str:
        return "change prbs or symbols"

    def with_crcs(self, payloads: "Array") -> "Array":
        return _block(self).with_crcs(payloads)

    def encode(self, bits: "Array") -> "Array":
        return self.ldpc.codewords(bits.reshape(-1, self.ldpc.k)).reshape(len(bits), -1)

    def places(self, l: int, modulation: str) -> "Array":
        return _block(self).places(self.versions(l)[-1])

    def build(self) -> "Ldpc":
        return _block(self).code


BUILT_IN["fec", "nr:mcs"] = TransportFec


@lru_cache(maxsize=16)
def _block(fec: TransportFec) -> "TransportBlock":
    from simulate.coded.codes.transport import TransportBlock

    options = {key: getattr(fec, key) for key in (*OPTIONS, "layers")}
    return TransportBlock(**options, **fec.decoding._asdict())
