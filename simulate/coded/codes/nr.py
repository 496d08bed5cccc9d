"""The LDPC code of 5G NR, for one code block, with its rate matching."""

from functools import cached_property

import numpy as np
from scipy import sparse

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate.coded.codes.ldpc import Ldpc, Rows
from simulate.coded.codes.lifted import encoder, parity_checks
from simulate.coded.codes.sizes import (
    USUAL_ITERATIONS,
    block_sizes,
    check_fills,
    lifting_of,
)
from simulate.qam.modulation import bits_of, modulation_name


class NrLdpc(Ldpc):
    """The LDPC code of 3GPP TS 38.212 for one code block. It adds no CRC, and does not scramble.

    Args:
        k: The bits of a message, up to 8448.
        n: The bits that one round sends. With k it picks the base `graph` and the lifting `Z`.
        algorithm: "min-sum" is layered, with a correction, in vector instructions. "sum-product"
            has the flooding schedule, and is some twenty times as slow.
        iterations: The most of them. Decoding stops once all checks are met.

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
        self, k: int, n: int, *, algorithm: str = "min-sum", iterations: int = USUAL_ITERATIONS
    ) -> None:
        super().__init__(*block_sizes(k, n), algorithm, iterations)
        self._lifting = lifting_of(self.k, self.n)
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
    def _encoder(self) -> Rows:
        return encoder(self.H, self.k, self.Z)

    def places(self, rv: int = 0, modulation: str = "qpsk") -> Array:
        """For each of the n bits that are sent, its place in the codeword.

        The circular buffer is the codeword less its first 2 Z bits. It is read from the version's
        start, past the fillers, into Q rows, and the interleaver reads those by columns.
        """
        Q = bits_of(modulation_name(modulation))
        check_fills(self.n, Q, "whole symbols")
        fillers = self._lifting.systematic_columns * self.Z - self.k
        with_fillers = np.insert(np.arange(self.H.shape[1]), self.k, np.full(fillers, -1))
        start = self._lifting.start(checks.whole("rv", rv, 0, 3))
        circle = np.roll(with_fillers[2 * self.Z :], -start)
        return np.resize(circle[circle >= 0], self.n).reshape(Q, -1).T.ravel()

    def checks_for(self, versions: tuple[int, ...]) -> tuple[Rows, Array]:
        """Less the checks whose own parity bit was never sent, and each bit's place in that."""
        idle = self.H.sum(axis=0) == 1
        idle[np.concatenate([self.places(rv, "bpsk") for rv in versions])] = False
        useful = self.H[self.H @ idle.astype(int) == 0][:, ~idle]
        return Rows.of(useful), np.cumsum(~idle) - 1
