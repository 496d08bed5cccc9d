"""A QAM link as one matrix: y = H x + noise, over the space-time code and the rounds so far."""

import math
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Frames
from simulate.qam.layout import Layout


class Equivalent:
    """The symbols x have mean energy 1, and each entry of the noise has variance 1.

    The model is complex if each column of the code is linear in the symbols or their conjugates.
    What was received for a column of the second kind is conjugated, as is usual for Alamouti's
    code. Any other code has a real model, with one entry of x for each real symbol.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, modulation, basis = layout, layout.modulation, layout.basis
        self._conjugated = np.zeros(basis.shape[2], bool)
        self.is_complex = modulation.width == 1
        if modulation.width == 2 and len(basis) % 2 == 0:
            linear, conjugate = (
                np.abs(basis[1::2] - turn * basis[::2]).max(axis=(0, 1)) < 1e-9
                for turn in (1j, -1j)
            )
            self.is_complex, self._conjugated = bool((linear | conjugate).all()), ~linear
        self._width = modulation.width if self.is_complex else 1
        self._spacing = 1 / math.sqrt(self._width * modulation.variance)
        self._matrices = basis[:: self._width] / self._spacing
        self.size = len(self._matrices)

    def symbols(self, sent: Array) -> Array:
        """From their places in the alphabet."""
        parts = self._layout.alphabet.coordinates(sent) * self._spacing
        if self._width == 2:
            return parts.view(complex)
        return parts.astype(complex) if self.is_complex else parts

    def sliced(self, symbols: Array) -> Array:
        """The places of the nearest points in the alphabet."""
        parts = np.ascontiguousarray(symbols, complex).view(float)[:, :: 2 // self._width]
        return self._layout.alphabet.nearest(parts / self._spacing)

    def system(self, frames: Frames, gain: float, rounds: int) -> tuple[Array, Array]:
        """y and H. Their rows run over rounds, then channel uses, then receive antennas."""
        layout, count = self._layout, len(frames.sent)
        sent = layout.powers[:rounds] > 0
        columns, blocks, powers = (
            x[:rounds][sent] for x in (layout.columns, layout.blocks, layout.powers)
        )
        H: Array = np.empty((count, len(columns), layout.N, self.size), complex)
        for use, (column, block) in enumerate(zip(columns, blocks, strict=True)):
            rows = frames.channel[:, block].reshape(count * layout.N, -1)
            spread = math.sqrt(gain * powers[use]) * self._matrices[:, :, column].T
            H[:, use] = (rows @ spread).reshape(count, layout.N, -1)
        parts = frames.noise[:, :rounds][:, sent].reshape(count, -1, 2, layout.N)
        noise = parts[:, :, 0] + 1j * parts[:, :, 1]
        if self.is_complex:
            flipped = self._conjugated[columns]
            H[:, flipped], noise[:, flipped] = H[:, flipped].conj(), noise[:, flipped].conj()
        else:
            H, noise = (math.sqrt(2) * np.concatenate([x.real, x.imag], 2) for x in (H, noise))
        H = H.reshape(count, -1, self.size)
        return np.einsum("frs,fs->fr", H, self.symbols(frames.sent)) + noise.reshape(count, -1), H


equivalent_of = lru_cache(maxsize=64)(Equivalent)
