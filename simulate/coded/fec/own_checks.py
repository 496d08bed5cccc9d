"""The user's own LDPC code, as a part of a link."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from dmtkit._support import checks
from dmtkit._support.specs import join_spec, truth
from simulate.coded.codes.sizes import Algorithm
from simulate.coded.fec.ldpc import LdpcFec
from simulate.coded.fec.nr import Nr
from simulate.link.arrays import Recorded
from simulate.link.fec import Fec
from simulate.link.options import LinkOptions
from simulate.link.part import holds_data

if TYPE_CHECKING:
    from dmtkit._support.arrays import Array
    from simulate.coded.codes.ldpc import Ldpc


@holds_data
@dataclass(frozen=True, kw_only=True)
class OwnFec(LdpcFec):
    """`checks` has row + i column for the matrix's shape, and then for each of its ones."""

    name = "ldpc"
    checks: Recorded
    punctured: Recorded | None = None

    @classmethod
    def of_data(cls, given: Any, reading: Mapping[str, Any] | None = None, **options: Any) -> Fec:
        from simulate.coded.codes.nr import NrLdpc
        from simulate.coded.codes.own import checked_code
        from simulate.reading.check_tables import MOST_ONES

        if isinstance(given, NrLdpc):
            decoder = {key: x for key, x in given.decoding._asdict().items() if x is not None}
            code = {"k": given.k, "n": given.n, "graph": given.graph}
            chosen = {key: x for key, x in options.items() if x is not None}
            return Nr.parse(Nr.parse(join_spec("nr", code | decoder | chosen)).spec)
        matrix, punctured = checked_code(given, **reading or {})
        places = [complex(*matrix.shape), *(matrix.row + 1j * matrix.col)]
        read = {key: cls.readers[key](key, str(x)) for key, x in options.items() if x is not None}
        if punctured:
            read["punctured"] = Recorded.of("the punctured bits", punctured, MOST_ONES)
        return cls(checks=Recorded.of("the parity checks", places, MOST_ONES + 1), **read)

    @property
    def sizes(self) -> tuple[int, int]:
        return self.ldpc.k, self.ldpc.n

    def check(self, link: LinkOptions) -> None:
        if link.L > 1 and not link.repeats:
            raise checks.InputError("your own LDPC code has no redundancy versions; use chase")

    def places(self, l: int, modulation: str) -> "Array":
        return self.ldpc.places()

    def remedy_for(self, n: int, unit: int) -> str:
        return (
            f"send your code with vblast, bpsk and M = 1, or leave out {n % unit} of its bits with "
            "own_ldpc(punctured=...)"
        )

    def build(self) -> "Ldpc":
        import numpy as np
        from scipy import sparse

        from simulate.coded.codes.own import OwnLdpc

        rows, columns = np.asarray(self.checks).view(float).reshape(-1, 2).astype(int).T
        ones = (np.ones(len(rows) - 1), (rows[1:], columns[1:]))
        punctured = np.asarray(self.punctured or []).real.astype(int).tolist()
        return OwnLdpc(sparse.coo_array(ones, (rows[0], columns[0])), punctured, self.decoding)


def own_ldpc(
    H: Any,
    *,
    crc: int | None = None,
    algorithm: Algorithm | None = None,
    iterations: int | None = None,
    punctured: Any = None,
    variable: str | None = None,
    transpose: bool | None = None,
    scale: float | None = None,
    offset: float | None = None,
) -> Fec:
    """Your own LDPC code as `fec`, with options. Without any, pass the matrix or the file itself.

    Args:
        H: A matrix of parity checks x bits that may be sparse, a list of bits for each check, or a
            file of either, an alist or a .qc file. Some checks may follow from the others.
        crc: 6, 11, 16 or 24 for a real CRC among the message bits (a perfect one, of no bits).
        algorithm: "min-sum" (the default), "fixed-point" or "sum-product", as for `NrLdpc`.
        iterations: The most of them (20).
        punctured: The columns that are not sent, counted from 0. A .qc file may name its own.
        variable: Which matrix, where a file has several and none is called H.
        transpose: Whether H is bits x checks. By default it is not, unless an alist file leaves
            next to no message that way.
        scale: For "fixed-point", as for `NrLdpc`.
        offset: The same.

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
    transpose = None if transpose is None else truth("transpose", transpose)
    reading = {"punctured": punctured, "variable": variable, "transpose": transpose}
    decoding = {"algorithm": algorithm, "iterations": iterations, "scale": scale, "offset": offset}
    return OwnFec.of_data(H, reading, crc=crc, **decoding)
