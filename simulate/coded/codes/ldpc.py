"""What all LDPC codes share: encoding by sums, and decoding on the graph of the checks."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.threads import run_in_threads
from simulate.coded.codes import _ldpc
from simulate.coded.codes.sizes import ALGORITHMS, MOST_ITERATIONS
from simulate.qam.modulation import modulation_name
from simulate.study.job import worker_count

_CHUNK_BITS = 2**18


class Rows(NamedTuple):
    """A sparse matrix as the kernels take it."""

    starts: Array
    bits: Array

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Rows":
        return cls(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32))


class Ldpc:
    """A subclass gives `H`, `_encoder` and `places`. A codeword's first k bits are its message."""

    def __init__(self, k: int, n: int, algorithm: str, iterations: int) -> None:
        self.k, self.n = k, n
        self.algorithm = checks.one_of("algorithm", algorithm, ALGORITHMS)
        self.iterations = checks.whole("iterations", iterations, 1, MOST_ITERATIONS)
        self._sent: dict[tuple[tuple[int, ...], str], Array] = {}
        self._graphs: dict[tuple[tuple[int, ...], str], tuple[Rows, Array, int]] = {}

    @cached_property
    def H(self) -> sparse.csr_array:
        """The parity checks."""
        raise NotImplementedError

    @cached_property
    def _encoder(self) -> Rows:
        """Sums that give the other bits in turn, each with the bit that it gives first."""
        raise NotImplementedError

    def places(self, rv: int = 0, modulation: str = "qpsk") -> Array:
        """For each of the n bits that are sent, its place in the codeword."""
        raise NotImplementedError

    def places_of(self, versions: tuple[int, ...], modulation: str) -> Array:
        """The same for several versions, as versions x n."""
        if (versions, modulation) not in self._sent:
            self._sent[versions, modulation] = np.array(
                [self.places(x, modulation) for x in versions]
            )
        return self._sent[versions, modulation]

    def checks_for(self, versions: tuple[int, ...]) -> tuple[Rows, Array]:
        """Those that can help after these versions, and each bit's place among their columns."""
        return Rows.of(self.H), np.arange(self.H.shape[1])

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

    def soft_decode(
        self, llrs: Array, versions: tuple[int, ...], modulation: str, stop: Array
    ) -> tuple[Array, Array]:
        """The messages and the iterations, for checked LLRs of shape frames x rounds x n."""
        if (versions, modulation) not in self._graphs:
            graph, renumbered = self.checks_for(versions)
            places = renumbered[self.places_of(versions, modulation).ravel()]
            self._graphs[versions, modulation] = graph, places, renumbered[-1] + 1
        graph, places, length = self._graphs[versions, modulation]
        received = np.ascontiguousarray(llrs, np.float32).reshape(len(llrs), -1)
        totals = _ldpc.added_up(received, places, length)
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
        modulation = modulation_name(modulation)
        frames, stop = llr.reshape(-1, len(versions), self.n), np.zeros(1, np.int8)
        found = np.empty((len(frames), self.k), np.int8)
        size = max(_CHUNK_BITS // (len(versions) * self.n), 32)

        def run(start: int) -> None:
            chunk = slice(start, start + size)
            found[chunk] = self.soft_decode(
                frames[chunk].clip(-1e30, 1e30), versions, modulation, stop
            )[0]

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
