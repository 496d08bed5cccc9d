"""The NR code and the user's own, as parts of a link."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar

from dmtkit._support import checks
from dmtkit._support.specs import join_spec
from simulate.coded.codes import sizes
from simulate.link.arrays import Recorded
from simulate.link.fec import Fec
from simulate.link.part import Reader, built_in, holds_data
from simulate.link.protocols import Chase, IncrementalRedundancy, Protocol

if TYPE_CHECKING:
    from simulate.coded.codes.ldpc import Ldpc

_USUAL_VERSIONS = "0231"


def _versions(name: str, text: str) -> str | None:
    if not re.fullmatch("[0-3]{1,32}", text):
        raise checks.InputError(f"{name} is the versions in order, as in 0231, not {text!r}")
    return None if text == _USUAL_VERSIONS else text


def _iterations(name: str, text: str) -> int | None:
    count = checks.whole(name, text, 1, sizes.MOST_ITERATIONS)
    return None if count == sizes.USUAL_ITERATIONS else count


@dataclass(frozen=True, kw_only=True)
class LdpcFec(Fec):
    """A block of k bits, with its CRC, is sent as n bits a round. None stands for a default."""

    link_family = "coded"
    usual_combining: ClassVar[Protocol]
    option_meanings: ClassVar[Mapping[str, str]] = {
        "k": "message bits in a block, with any CRC",
        "n": "bits sent in each round",
        "rv": "the order of the redundancy versions (0231)",
        "crc": "16 or 24 bits of a real CRC (a perfect one)",
        "algorithm": "min-sum or sum-product (min-sum)",
        "iterations": "the most that the decoder takes (20)",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "k": lambda name, text: checks.whole(name, text, 1, 10**9),
        "n": lambda name, text: checks.whole(name, text, 1, sizes.MOST_SENT_BITS),
        "rv": _versions,
        "crc": lambda name, text: int(checks.one_of(name, text, ("16", "24"))),
        "algorithm": lambda name, text: (
            None if checks.one_of(name, text, sizes.ALGORITHMS) == "min-sum" else text
        ),
        "iterations": _iterations,
    }
    crc: int | None = None
    algorithm: str | None = None
    iterations: int | None = None

    @property
    def sizes(self) -> tuple[int, int]:
        """k and n."""
        raise NotImplementedError

    @property
    def payload(self) -> int:
        """The bits of a block that count for the rate."""
        if (bits := self.sizes[0] - (self.crc or 0)) < 1:
            raise checks.InputError(
                f"k = {self.sizes[0]} leaves no bits beside a CRC of {self.crc}"
            )
        return bits

    def versions(self, rounds: int) -> tuple[int, ...]:
        """Those of the first rounds under incremental redundancy."""
        if rounds > 1:
            raise checks.InputError("your own LDPC code has no redundancy versions; use chase")
        return (0,)

    def build(self, algorithm: str, iterations: int) -> "Ldpc":
        raise NotImplementedError

    @property
    def ldpc(self) -> "Ldpc":
        return _built(self)


@lru_cache(maxsize=16)
def _built(fec: LdpcFec) -> "Ldpc":
    return fec.build(fec.algorithm or "min-sum", fec.iterations or sizes.USUAL_ITERATIONS)


@built_in
@dataclass(frozen=True, kw_only=True)
class Nr(LdpcFec):
    """The LDPC code of 5G NR, with its rate matching and redundancy versions."""

    name = "nr"
    usual_combining = IncrementalRedundancy()
    k: int = 256
    n: int = 512
    rv: str | None = None  # the order of the versions, which repeats

    def __post_init__(self) -> None:
        sizes.lifting_of(*sizes.block_sizes(self.k, self.n))

    @property
    def sizes(self) -> tuple[int, int]:
        return self.k, self.n

    def versions(self, rounds: int) -> tuple[int, ...]:
        order = self.rv or _USUAL_VERSIONS
        return tuple(int(order[l % len(order)]) for l in range(rounds))

    def build(self, algorithm: str, iterations: int) -> "Ldpc":
        from simulate.coded.codes.nr import NrLdpc

        return NrLdpc(self.k, self.n, algorithm=algorithm, iterations=iterations)


@holds_data
@dataclass(frozen=True, kw_only=True)
class OwnFec(LdpcFec):
    """`checks` has row + i column for the matrix's shape, and then for each of its ones."""

    name = "ldpc"
    usual_combining = Chase()
    checks: Recorded

    @classmethod
    def of_data(cls, given: Any, **options: Any) -> Fec:
        from simulate.coded.codes.nr import NrLdpc
        from simulate.coded.codes.own import checked_matrix

        if isinstance(given, NrLdpc):
            decoder = {"algorithm": given.algorithm, "iterations": given.iterations}
            return Nr.parse(join_spec("nr", {"k": given.k, "n": given.n} | decoder))
        matrix = checked_matrix(given)
        places = [complex(*matrix.shape), *(matrix.row + 1j * matrix.col)]
        read = {key: cls.readers[key](key, str(x)) for key, x in options.items() if x is not None}
        return cls(checks=Recorded.of("the parity checks", places), **read)

    @property
    def sizes(self) -> tuple[int, int]:
        return self.ldpc.k, self.ldpc.n

    def build(self, algorithm: str, iterations: int) -> "Ldpc":
        import numpy as np
        from scipy import sparse

        from simulate.coded.codes.own import OwnLdpc

        rows, columns = np.asarray(self.checks).view(float).reshape(-1, 2).astype(int).T
        ones = (np.ones(len(rows) - 1), (rows[1:], columns[1:]))
        return OwnLdpc(sparse.coo_array(ones, (rows[0], columns[0])), algorithm, iterations)


def own_ldpc(
    H: Any, *, crc: int | None = None, algorithm: str | None = None, iterations: int | None = None
) -> Fec:
    """Your own LDPC code as `fec`, with options. Without any, pass the matrix or the file itself.

    Args:
        H: An alist file, or a matrix of parity checks x bits that may be sparse. Some checks may
            follow from the others.
        crc: 16 or 24 for a real CRC among the message bits (a perfect one, of no bits).
        algorithm: "min-sum" (the default) or "sum-product", as for `NrLdpc`.
        iterations: The most of them (20).

    Returns:
        A value for the keyword `fec` of `sweep`.

    Example:
        >>> import simulate
        >>> hamming = [[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]]
        >>> fec = simulate.own_ldpc(hamming, algorithm="sum-product")
        >>> results = simulate.sweep(code="vblast", M=1, modulation="bpsk", fec=fec, snr_db=0)
        >>> results.attrs["T"], round(7 * results.rate.item())
        (7, 4)
    """
    return OwnFec.of_data(H, crc=crc, algorithm=algorithm, iterations=iterations)
