"""How a codeword meets the channel: the column, block and power of each channel use."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.drift import INDEPENDENT, Drift


def as_complex(parts: Array) -> Array:
    """From a last axis with the real parts first."""
    real, imaginary = np.split(parts, 2, axis=-1)
    return real + 1j * imaginary


def as_real(values: Array) -> Array:
    return np.concatenate([values.real, values.imag], axis=-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Signalling:
    """A codeword is a real combination of the basis. A step is the difference of two of those."""

    basis: Array  # real coordinates x M x columns
    columns: Array  # L x T
    blocks: Array  # L x T
    powers: Array  # L x T, and 0 past the end of a short round
    drift: Drift = INDEPENDENT  # of the blocks' channels

    def uses(self, rounds: int) -> Counter[tuple[int, int]]:
        """The energy with which each block has carried each column, in uses of power 1."""
        tables = (
            table[:rounds].ravel().tolist() for table in (self.blocks, self.columns, self.powers)
        )
        energies = Counter[tuple[int, int]]()
        for block, column, power in zip(*tables, strict=True):
            if power:
                energies[block, column] += power
        return energies

    def codewords(self, symbols: Array) -> Array:
        return np.tensordot(symbols, self.basis, 1)

    def signals(self, steps: Array, rounds: int) -> dict[int, Array]:
        """For each block, what it has carried of these codewords, with repeats as energy."""
        codewords, uses = self.codewords(steps), self.uses(rounds)
        signals = {}
        for block in dict.fromkeys(block for block, _ in uses):
            carried = {column: count for (at, column), count in uses.items() if at == block}
            signals[block] = codewords[..., list(carried)] * np.sqrt(list(carried.values()))
        return signals

    def received(self, channel: Array, steps: Array, rounds: int) -> Array:
        """H X for frames x blocks channels, as frames x rounds x T x N."""
        columns = self.codewords(steps).swapaxes(1, 2)[:, self.columns[:rounds]]
        columns *= np.sqrt(self.powers[:rounds, :, None])
        return np.einsum("fltnm,fltm->fltn", channel[:, self.blocks[:rounds]], columns)
