"""A QAM link as arrays: its code, and the column and the fading block of each channel use."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.fading.drift import Drift
from simulate.fading.signalling import Signalling
from simulate.link import Link
from simulate.link.grid import Table
from simulate.qam.alphabets import Alphabet, alphabet_of
from simulate.qam.codes.space_time import SpaceTimeCode, scaled_basis
from simulate.qam.modulation import Modulation, grid_of


class View(NamedTuple):
    """Columns of the codeword that have gone through the same blocks, equally often."""

    columns: tuple[int, ...]
    blocks: tuple[int, ...]
    repeats: tuple[int, ...]


def real_rows(matrices: Array) -> Array:
    return np.ascontiguousarray(matrices, complex).reshape(len(matrices), -1).view(float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Layout(Signalling):
    """The basis has a matrix for each real symbol. Levels lie 1 apart; a column has energy M."""

    alphabet: Alphabet
    N: int

    @property
    def modulation(self) -> Modulation:
        return self.alphabet.grid

    @property
    def size(self) -> int:
        return len(self.basis)

    @property
    def prior(self) -> float:
        """The noise's variance over a symbol's."""
        return 0.5 / self.modulation.variance

    @property
    def is_full(self) -> bool:
        """Whether the symbols fill all the dimensions of a codeword."""
        return self.size == 2 * self.basis[0].size

    @property
    def is_real_column(self) -> bool:
        """Whether it sends one real symbol on each antenna, as V-BLAST with BPSK does."""
        return self.basis.shape[1:] == (self.size, 1) and not self.basis.imag.any()

    def views(self, rounds: int) -> list[View]:
        uses, groups = self.uses(rounds), dict[tuple[tuple[int, int], ...], list[int]]()
        for column in dict.fromkeys(column for _, column in uses):
            paths = tuple((block, count) for (block, at), count in uses.items() if at == column)
            groups.setdefault(paths, []).append(column)
        return [
            View(tuple(columns), *zip(*paths, strict=True)) for paths, columns in groups.items()
        ]

    def _gram(self, rounds: int) -> Array:
        """Of the symbols' signatures, through one channel in general position."""
        shape = (self.blocks.max() + 1, self.N, self.basis.shape[1])
        channel = standard_channels(np.random.default_rng(0), shape)
        signals = self.signals(np.eye(self.size), rounds)
        rows = np.hstack([real_rows(channel[block] @ signal) for block, signal in signals.items()])
        return rows @ rows.T

    @cached_property
    def _grams(self) -> list[Array]:
        return [self._gram(l) for l in range(1, len(self.columns) + 1)]

    @cached_property
    def equations(self) -> tuple[int, ...]:
        """How many independent ones there are after each round."""
        return tuple(int(np.linalg.matrix_rank(gram, rtol=1e-11)) for gram in self._grams)

    def is_solvable(self, rounds: int) -> bool:
        return self.equations[rounds - 1] == self.size

    def is_orthogonal(self, rounds: int) -> bool:
        """Whether no symbol disturbs another, so that every detector is the exact one."""
        gram = self._grams[rounds - 1]
        return self.is_solvable(rounds) and np.abs(np.triu(gram, 1)).max() < 1e-9

    def differences(self) -> Array:
        """Between any two codewords, in levels, but for 0 and the negatives."""
        count = 2 * self.modulation.levels - 1
        numbers = np.arange(count**self.size // 2 + 1, count**self.size)[:, None]
        return numbers // count ** np.arange(self.size)[::-1] % count - count // 2

    @property
    def difference_count(self) -> int:
        return (2 * self.modulation.levels - 1) ** self.size // 2


@lru_cache(maxsize=256)
def make_layout(
    code: SpaceTimeCode, M: int, N: int, modulation: str, drift: Drift, **uses: Table[float]
) -> Layout:
    """`uses` are the columns, the blocks and the powers."""
    basis = scaled_basis(code, M, grid_of(modulation))
    tables = {k: np.array(x) for k, x in uses.items()}
    return Layout(basis=basis, alphabet=alphabet_of(modulation), N=N, drift=drift, **tables)


@lru_cache(maxsize=16)
def layout_of(link: Link) -> Layout:
    return link.family.layout
