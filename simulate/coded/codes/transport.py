"""A 5G transport block: its CRCs, its code blocks, and their shares of a round."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate.coded.codes.crc import BLOCK_POLYNOMIAL, POLYNOMIALS, crc_of
from simulate.coded.codes.ldpc import checked_bits, checked_llrs
from simulate.coded.codes.nr import NrLdpc
from simulate.coded.codes.sizes import MOST_SENT_BITS, USUAL_ITERATIONS, Algorithm
from simulate.coded.codes.transport_sizes import BLOCK_CRC, transport_sizes


class TransportBlock:
    """A transport block of 3GPP TS 38.212, from its payload to its bits before scrambling.

    It has the attributes `size` (of the payload), `n` (the bits of a round), `modulation`,
    `code_blocks`, and `code`, the `NrLdpc` of each of those.

    Args:
        mcs: As for `transport_block_size`. So are `table`, `prbs`, `symbols` and `layers`.
        algorithm: As for `NrLdpc`. So are `iterations`, `scale` and `offset`.

    Example:
        >>> import numpy as np, simulate
        >>> block = simulate.TransportBlock(mcs=16, prbs=25)
        >>> bits = np.random.default_rng(0).integers(2, size=(3, block.size))
        >>> found = block.decode(4.0 * (1 - 2 * block.encode(bits)))
        >>> block.code_blocks, block.code.Z, block.n, np.array_equal(found, bits)
        (2, 224, 14400, True)
    """

    def __init__(
        self,
        mcs: int,
        *,
        table: int = 1,
        prbs: int = 10,
        symbols: int = 12,
        layers: int = 1,
        algorithm: Algorithm = "fixed-point",
        iterations: int = USUAL_ITERATIONS,
        scale: float | None = None,
        offset: float | None = None,
    ) -> None:
        self._sizes = sizes = transport_sizes(mcs, table, prbs, symbols, layers)
        self.size, self.n, self.code_blocks = (
            sizes.payload,
            sum(sizes.round_bits),
            sizes.code_blocks,
        )
        self.modulation, n = sizes.modulation, min(sizes.round_bits[0], MOST_SENT_BITS)
        decoding: dict[str, Any] = {"iterations": iterations, "scale": scale, "offset": offset}
        self.code = NrLdpc(sizes.k, n, graph=sizes.lifting.graph, algorithm=algorithm, **decoding)

    def with_crcs(self, payloads: Array) -> Array:
        """From frames x size bits to the code blocks' messages, one after the other."""
        bits = np.hstack([payloads, crc_of(payloads, POLYNOMIALS[self._sizes.crc])])
        if self.code_blocks == 1:
            return bits
        blocks = bits.reshape(-1, self.code.k - BLOCK_CRC)
        return np.hstack([blocks, crc_of(blocks, BLOCK_POLYNOMIAL)]).reshape(len(bits), -1)

    def places(self, rv: int) -> Array:
        """For each bit of a round, its place in the codewords, one after the other."""
        each = {n: self.code.places(rv, self.modulation, n) for n in set(self._sizes.round_bits)}
        length = self.code.H.shape[1]
        return np.concatenate([each[n] + k * length for k, n in enumerate(self._sizes.round_bits)])

    def encode(self, bits: Any, rv: int = 0) -> Array:
        """From payloads of shape ... x size to a redundancy version's ... x n bits."""
        bits = checked_bits(bits, self.size)
        messages = self.with_crcs(bits.reshape(-1, self.size))
        words = self.code.codewords(messages.reshape(len(messages), self.code_blocks, -1))
        return words.reshape(len(words), -1)[:, self.places(rv)].reshape(*bits.shape[:-1], self.n)

    def decode(self, llr: Any, rv: int | Sequence[int] = 0, *, return_checks: bool = False) -> Any:
        """From LLRs, as `NrLdpc.decode` takes them, to payloads of shape ... x size.

        With `return_checks` it gives (payloads, passed), where `passed` says if all CRCs hold.
        """
        llr, C = checked_llrs(llr, rv, self.n), self.code_blocks
        places = np.concatenate([self.places(x) for x in checks.listed(rv)])
        blocks, places = np.divmod(places, self.code.H.shape[1])
        frames, stop = llr.reshape(-1, len(places)), np.zeros(1, np.int8)
        each = [
            self.code.soft_decode(frames[:, blocks == k], places[blocks == k], stop)
            for k in range(C)
        ]
        messages = np.stack([found for found, *_ in each], axis=1)
        payloads = messages[..., : self.code.k - BLOCK_CRC * (C > 1)].reshape(len(frames), -1)
        payloads = payloads[:, : self.size]
        passed = (self.with_crcs(payloads) == messages.reshape(len(frames), -1)).all(axis=1)
        passed &= np.all([endings for _, _, endings, _ in each], axis=0)  # none is undecided
        payloads = payloads.reshape(*llr.shape[:-2], self.size)
        return (payloads, passed.reshape(llr.shape[:-2])) if return_checks else payloads
