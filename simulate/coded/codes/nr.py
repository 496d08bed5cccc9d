"""The LDPC code of 5G NR, for one code block, with its rate matching."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate.coded.codes._ldpc import Decoder, Rows
from simulate.coded.codes.ldpc import Ldpc, rows_of
from simulate.coded.codes.lifted import encoder, entries_of, parity_checks
from simulate.coded.codes.sizes import (
    USUAL_ITERATIONS,
    Algorithm,
    Decoding,
    block_sizes,
    graph_of,
    lifting_of,
)
from simulate.link.fec import check_fills
from simulate.qam.modulation import bits_of
from simulate.qam.spellings import modulation_name

# From this lifting on, one frame fills the lanes, and 32 frames would not fit the cache.
_LIFTED_FROM, _LEAST_LIFTED = 72, 32


class NrLdpc(Ldpc):
    """The LDPC code of 3GPP TS 38.212 for one code block. It adds no CRC, and does not scramble.

    Args:
        k: The bits of a message, up to 8448.
        n: The bits that one round sends. With k it picks the base `graph` and the lifting `Z`.
        graph: 1 or 2, in place of that choice. The standard chooses by the bits before the CRC, so
            give it if your k holds one.
        algorithm: "min-sum" is layered, with a correction, in vector instructions. "fixed-point"
            is much the same on 16-bit integers, and several times as quick. "sum-product" has the
            flooding schedule, and is some twenty times as slow.
        iterations: The most of them. Decoding stops once all checks are met.
        scale: With this or `offset`, a check of "fixed-point" sends scale * min - offset, as most
            hardware does. The usual values are 0.75 and 0, or 1 and 0.5.
        offset: In the units of the LLRs.

    Example:
        >>> import numpy as np, simulate
        >>> code = simulate.NrLdpc(k=256, n=512)
        >>> bits = np.random.default_rng(0).integers(2, size=(10, 256))
        >>> sent = code.encode(bits, rv=0, modulation="qpsk")
        >>> llr = 4 * (1 - 2 * sent) + np.random.default_rng(1).normal(0, 8**0.5, sent.shape)
        >>> code.graph, code.Z, np.array_equal(code.decode(llr, rv=0, modulation="qpsk"), bits)
        (2, 32, True)
    """

    def __init__(
        self,
        k: int,
        n: int,
        *,
        graph: int | None = None,
        algorithm: Algorithm = "min-sum",
        iterations: int = USUAL_ITERATIONS,
        scale: float | None = None,
        offset: float | None = None,
    ) -> None:
        super().__init__(*block_sizes(k, n), Decoding(algorithm, iterations, scale, offset))
        graph = graph_of(self.k, self.n) if graph is None else checks.whole("graph", graph, 1, 2)
        self._lifting = lifting_of(self.k, graph)
        self.graph, self.Z = self._lifting

    def __repr__(self) -> str:
        return f"NrLdpc(k={self.k}, n={self.n})"

    @cached_property
    def H(self) -> sparse.csr_array:
        """The parity checks. The fillers are known zeros, so their columns are left out."""
        whole = parity_checks(self._lifting)
        first_parity = self._lifting.systematic_columns * self.Z
        return whole[:, np.r_[: self.k, first_parity : whole.shape[1]]]

    @cached_property
    def encoder(self) -> Rows:
        return encoder(self.H, self.k, self.Z)

    @property
    def _fillers(self) -> int:
        return self._lifting.systematic_columns * self.Z - self.k

    def _with_fillers(self) -> Array:
        """The places of the standard's word in ours, with -1 for a filler."""
        return np.insert(np.arange(self.H.shape[1]), self.k, np.full(self._fillers, -1))

    def places(self, rv: int = 0, modulation: str = "qpsk", n: int | None = None) -> Array:
        """For each of the n bits that are sent, its place in the codeword.

        The circular buffer is the codeword less its first 2 Z bits. It is read from the version's
        start, past the fillers, into Q rows, and the interleaver reads those by columns.
        """
        Q, n = bits_of(modulation_name(modulation)), n or self.n
        check_fills(n, Q, "whole symbols")
        start = self._lifting.start(checks.whole("rv", rv, 0, 3))
        circle = np.roll(self._with_fillers()[2 * self.Z :], -start)
        return np.resize(circle[circle >= 0], n).reshape(Q, -1).T.ravel()

    def _new_decoder(self, places: Array, for_few: bool) -> Decoder:
        """It leaves out the checks whose own parity bit was never sent."""
        idle = self.H.sum(axis=0) == 1
        idle[places] = False
        is_long = self.algorithm == "fixed-point" and self.Z >= _LIFTED_FROM
        if is_long or (for_few and self.algorithm != "sum-product" and self.Z >= _LEAST_LIFTED):
            return self._lifted_decoder(idle)
        useful = rows_of(self.H[self.H @ idle.astype(int) == 0][:, ~idle])
        return Decoder(useful, np.flatnonzero(~idle), self.k, **self.decoding._asdict())

    def _lifted_decoder(self, idle: Array) -> Decoder:
        """The same for whole rows of the base graph."""
        fillers, (rows, columns, shifts) = self._fillers, entries_of(self._lifting)
        is_idle = np.insert(idle, self.k, np.zeros(fillers, bool)).reshape(-1, self.Z).min(axis=1)
        kept = ~np.isin(rows, rows[is_idle[columns]])
        starts = np.append(np.unique(rows[kept], return_index=True)[1], kept.sum())
        graph = Rows(starts, np.cumsum(~is_idle)[columns[kept]] - 1, (~is_idle).sum())
        places = self._with_fillers()[np.repeat(~is_idle, self.Z)]
        lifting = {"shifts": shifts[kept], "Z": self.Z, "fillers": fillers}
        return Decoder(graph, places[places >= 0], self.k, **self.decoding._asdict(), **lifting)
