"""The LDPC code of 5G NR, for one code block, with its rate matching."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.threads import run_in_threads
from simulate.coded.codes import _ldpc
from simulate.coded.codes.lifted import Rows, encoder, parity_checks
from simulate.coded.codes.sizes import (
    ALGORITHMS,
    MOST_ITERATIONS,
    USUAL_ITERATIONS,
    block_sizes,
    lifting_of,
)
from simulate.qam.modulation import MODULATIONS, modulation_name
from simulate.study.job import worker_count

# An LLR beyond this says no more, and its sums might overflow in single precision.
_SUREST = 1e9
_CHUNK_BITS = 2**18


class NrLdpc:
    """The LDPC code of 3GPP TS 38.212 for one code block. It adds no CRC, and does not scramble.

    Args:
        k: The bits of a message, up to 8448.
        n: The bits that one round sends. With k it picks the base `graph` and the lifting `Z`.
        algorithm: "min-sum" is layered, with a correction, in vector instructions. "sum-product"
            has the flooding schedule, and is some fifty times as slow.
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
        self.k, self.n = block_sizes(k, n)
        self.algorithm = checks.one_of("algorithm", algorithm, ALGORITHMS)
        self.iterations = checks.whole("iterations", iterations, 1, MOST_ITERATIONS)
        self._lifting = lifting_of(self.k, self.n)
        self.graph, self.Z = self._lifting
        self._graphs: dict[tuple[int, ...], tuple[Rows, Array]] = {}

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
        symbol = MODULATIONS[modulation_name(modulation)]
        Q = symbol.bits * symbol.width
        if self.n % Q:
            nearest = " or ".join(str(x) for x in (self.n // Q * Q, (self.n // Q + 1) * Q) if x)
            raise InputError(f"n = {self.n} does not fill symbols of {Q} bits; take n = {nearest}")
        fillers = self._lifting.systematic_columns * self.Z - self.k
        with_fillers = np.insert(np.arange(self.H.shape[1]), self.k, np.full(fillers, -1))
        start = self._lifting.start(checks.whole("rv", rv, 0, 3))
        circle = np.roll(with_fillers[2 * self.Z :], -start)
        return np.resize(circle[circle >= 0], self.n).reshape(Q, -1).T.ravel()

    def codewords(self, bits: Any) -> Array:
        """The whole codewords c of messages of shape ... x k, for which H c = 0."""
        bits = _last_axis("bits", bits, self.k)
        if not ((bits == 0) | (bits == 1)).all():
            raise InputError("bits must be 0 or 1")
        messages = bits.reshape(-1, self.k).astype(np.uint8, copy=False)
        words = np.zeros((self.H.shape[1], -(-len(messages) // 8)), np.uint8)
        words[: self.k] = np.packbits(np.ascontiguousarray(messages.T), axis=1)
        _ldpc.solve_in_turn(*self._encoder, words)
        whole = np.unpackbits(words, axis=1, count=len(messages)).view(np.int8)
        return whole.T.reshape(*bits.shape[:-1], len(words))

    def encode(self, bits: Any, rv: int = 0, modulation: str = "qpsk") -> Array:
        """From messages of shape ... x k to a redundancy version's ... x n bits, interleaved."""
        return self.codewords(bits)[..., self.places(rv, modulation)]

    def _graph(self, versions: tuple[int, ...]) -> tuple[Rows, Array]:
        """Less the checks whose own parity bit was never sent, and each bit's place in that."""
        key = tuple(sorted(set(versions)))
        if key not in self._graphs:
            idle = self.H.sum(axis=0) == 1
            idle[np.concatenate([self.places(rv, "bpsk") for rv in key])] = False
            useful = self.H[self.H @ idle.astype(int) == 0][:, ~idle]
            self._graphs[key] = Rows.of(useful), np.cumsum(~idle) - 1
        return self._graphs[key]

    def soft_decode(
        self, llrs: Array, versions: tuple[int, ...], modulation: str, stop: Array
    ) -> tuple[Array, Array]:
        """The messages and the iterations, for checked LLRs of shape frames x rounds x n."""
        graph, renumbered = self._graph(versions)
        places = renumbered[np.concatenate([self.places(rv, modulation) for rv in versions])]
        received = (
            np.clip(llrs, -_SUREST, _SUREST).astype(np.float32, order="C").reshape(len(llrs), -1)
        )
        totals = _ldpc.added_up(received, places, renumbered[-1] + 1)
        decode = _ldpc.min_sum if self.algorithm == "min-sum" else _ldpc.sum_product
        return decode(*graph, totals, self.k, self.iterations, stop)

    def decode(
        self,
        llr: Any,
        rv: int | Sequence[int] = 0,
        modulation: str = "qpsk",
        *,
        workers: int | None = None,
    ) -> Array:
        """From log-likelihood ratios, ln P(0) / P(1), to messages of shape ... x k.

        For one `rv` they are ... x n. For a list they are ... x rounds x n, and those of the same
        bit are added. `workers` is the number of threads, by default one for each core.
        """
        versions = tuple(checks.whole("rv", x, 0, 3) for x in checks.listed(rv))
        llr = _last_axis("llr", llr, self.n)
        if np.ndim(rv) == 0:
            llr = llr[..., None, :]
        if not versions or llr.shape[-2:-1] != (len(versions),):
            raise InputError(f"llr has shape {llr.shape}, and must be ... x {len(versions)} x n")
        if llr.dtype.kind == "b" or np.isnan(llr).any():
            raise InputError("llr must hold log-likelihood ratios, and no NaN")
        frames, stop = llr.reshape(-1, len(versions), self.n), np.zeros(1, np.int8)
        found = np.empty((len(frames), self.k), np.int8)
        size = max(_CHUNK_BITS // (len(versions) * self.n), 32)

        def run(start: int) -> None:
            chunk = slice(start, start + size)
            found[chunk] = self.soft_decode(frames[chunk], versions, modulation, stop)[0]

        run_in_threads(run, range(0, len(frames), size), worker_count(workers), stop)
        return found.reshape(*llr.shape[:-2], self.k)


def _last_axis(name: str, values: Any, size: int) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be an array, in rows of one length") from None
    if array.dtype.kind not in "biuf" or array.shape[-1:] != (size,):
        raise InputError(
            f"{name} must be real numbers of shape ... x {size}, not {array.dtype} {array.shape}"
        )
    return array
