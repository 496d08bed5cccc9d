"""What all LDPC codes share: encoding by sums, and decoding on the graph of the checks."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.threads import run_in_threads
from simulate.coded.codes._ldpc import Decoder, Ending, Rows, added_up
from simulate.coded.codes.sizes import Decoding
from simulate.coded.codes.warnings import CodeWarning
from simulate.qam.spellings import modulation_name
from simulate.study.job import worker_count

_CHUNK_BITS = 2**18


def rows_of(matrix: sparse.csr_array) -> Rows:
    return Rows(matrix.indptr, matrix.indices, matrix.shape[1])


def sums_of(matrix: sparse.csr_array) -> Rows:
    """From rows that each give their last bit. The kernel wants that one first."""
    ordered = matrix.sorted_indices()
    first, last, bits = ordered.indptr[:-1], ordered.indptr[1:] - 1, ordered.indices
    bits[first], bits[last] = bits[last], bits[first]
    return rows_of(ordered)


class Ldpc:
    """A subclass gives `H`, `encoder` and `places`. A codeword's first k bits are its message."""

    def __init__(self, k: int, n: int, decoding: Decoding) -> None:
        self.k, self.n, self.decoding = k, n, decoding.checked()
        self.algorithm, self.iterations = self.decoding[:2]
        self._decoders: dict[tuple[bytes, bool], Decoder] = {}

    def __getstate__(self) -> dict[str, Any]:
        """The kernel's objects are made again where they are needed."""
        return {key: x for key, x in vars(self).items() if key != "encoder"} | {"_decoders": {}}

    @cached_property
    def H(self) -> sparse.csr_array:
        """The parity checks."""
        raise NotImplementedError

    @cached_property
    def encoder(self) -> Rows:
        """Sums that give the other bits in turn, each with the bit that it gives first."""
        raise NotImplementedError

    def places(self, rv: int = 0, modulation: str = "qpsk", n: int | None = None) -> Array:
        """For each of the n bits that are sent, its place in the codeword."""
        raise NotImplementedError

    def _new_decoder(self, places: Array, for_few: bool) -> Decoder:
        return Decoder(rows_of(self.H), range(self.H.shape[1]), self.k, **self.decoding._asdict())

    def decoder_for(self, places: Array, *, for_few: bool = False) -> Decoder:
        """With the checks that can help once the bits at these places are sent.

        One `for_few` frames is quick also where those would not fill the lanes of a vector.
        """
        if (key := (places.tobytes(), for_few)) not in self._decoders:
            self._decoders[key] = self._new_decoder(places, for_few)
        return self._decoders[key]

    def codewords(self, bits: Any) -> Array:
        """The whole codewords c of messages of shape ... x k, for which H c = 0."""
        bits = checked_bits(bits, self.k)
        messages = bits.reshape(-1, self.k).astype(np.uint8, copy=False)
        count, length = len(messages), self.H.shape[1]
        sets = np.pad(messages, ((0, -count % 64), (0, 0))).reshape(-1, 64, self.k)
        words = np.zeros((len(sets), length, 8), np.uint8)
        words[:, : self.k] = np.packbits(sets.swapaxes(1, 2), axis=2)
        self.encoder.solve_in_turn(words.view(np.uint64)[..., 0])
        whole = np.unpackbits(words, axis=2).view(np.int8).swapaxes(1, 2)
        return whole.reshape(-1, length)[:count].reshape(*bits.shape[:-1], length)

    def encode(self, bits: Any, rv: int = 0, modulation: str = "qpsk") -> Array:
        """From messages of shape ... x k to a redundancy version's ... x n bits, interleaved."""
        return self.codewords(bits)[..., self.places(rv, modulation)]

    def soft_decode(
        self, llrs: Array, places: Array, stop: Array, *, is_soft: bool = False
    ) -> tuple[Array, Array, Array, Array | None]:
        """The messages, iterations and endings, for checked LLRs of the bits at these places.

        If it `is_soft`, those bits' posteriors follow.
        """
        decoder, count = self.decoder_for(places), len(llrs)
        received = np.ascontiguousarray(llrs, np.float32).reshape(count, -1)
        words = added_up(received, places, decoder.extent)
        found = (
            np.zeros((count, self.k), np.int8),
            np.zeros(count, np.int64),
            np.zeros(count, np.int8),
        )
        extrinsic = np.zeros_like(words) if is_soft else None
        decoder.decode_into(words, np.arange(count), *found, extrinsic, stop)
        return *found, (words + extrinsic)[:, places] if is_soft else None

    def decode(
        self,
        llr: Any,
        rv: int | Sequence[int] = 0,
        modulation: str = "qpsk",
        *,
        workers: int | None = None,
        return_checks: bool = False,
        output: Literal["bits", "llr"] = "bits",
    ) -> Any:
        """From log-likelihood ratios, ln P(0) / P(1), to messages of shape ... x k.

        For one `rv` they are ... x n. For a list they are ... x rounds x n, and those of the same
        bit are added. `workers` is the number of threads, by default one for each core.

        With `output="llr"` it gives the posterior LLRs of the bits that were sent, in the shape of
        `llr`. Those less `llr` are the priors for a detector's next pass.

        With `return_checks` it gives (messages, met). `met` is True for each block that meets all
        its parity checks, with no bit of the message left undecided. An undecided bit comes out as
        0, and a block of zeros passes any CRC that starts from zero, so test `met` too.
        """
        versions = tuple(checks.whole("rv", x, 0, 3) for x in checks.listed(rv))
        is_soft = checks.one_of("output", output, ("bits", "llr")) == "llr"
        llr = checked_llrs(llr, rv, self.n)
        places = np.concatenate([self.places(x, modulation_name(modulation)) for x in versions])
        frames, stop = llr.reshape(-1, len(versions), self.n), np.zeros(1, np.int8)
        found = np.empty(
            (len(frames), len(places) if is_soft else self.k), "f8" if is_soft else "i1"
        )
        endings, size = np.empty(len(frames), np.int8), max(_CHUNK_BITS // len(places), 32)

        def run(start: int) -> None:
            chunk = slice(start, start + size)
            bits, _, endings[chunk], soft = self.soft_decode(
                frames[chunk], places, stop, is_soft=is_soft
            )
            found[chunk] = bits if soft is None else soft

        run_in_threads(run, range(0, len(frames), size), worker_count(workers), stop)
        shape, met = llr.shape[:-2], endings == Ending.MET
        found = found.reshape(*shape, *(*np.shape(rv), self.n) if is_soft else (self.k,))
        return (found, met.reshape(shape)) if return_checks else found


def checked_bits(bits: Any, size: int) -> Array:
    bits = _last_axis("bits", bits, size)
    if not ((bits == 0) | (bits == 1)).all():
        raise InputError("bits must be 0 or 1")
    return bits


def checked_llrs(llr: Any, rv: int | Sequence[int], n: int) -> Array:
    """As ... x versions x n, within single precision."""
    llr, versions = _last_axis("llr", llr, n), len(checks.listed(rv))
    if np.ndim(rv) == 0:
        llr = llr[..., None, :]
    if not versions or llr.shape[-2:-1] != (versions,):
        raise InputError(f"llr has shape {llr.shape}, and must be ... x {versions} x n")
    least, most = (llr.min(), llr.max()) if llr.size else (0, 0)
    if llr.dtype.kind == "b" or np.isnan(least):
        raise InputError("llr must hold log-likelihood ratios, and no NaN")
    if 0 <= least < 0.1 and 0.9 < most <= 1:
        warnings.warn(
            "llr runs from 0 to 1, as bits or probabilities do; give ln P(0) / P(1), which is "
            "negative for a 1, such as 8 * (1 - 2 * bits)",
            CodeWarning,
            stacklevel=3,
        )
    return (
        llr if -1e30 < float(least) <= float(most) < 1e30 else llr.astype(float).clip(-1e30, 1e30)
    )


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
