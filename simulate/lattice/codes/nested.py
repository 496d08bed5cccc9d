"""Nested lattice codes with any number of messages, and their mod-lattice encoder."""

import random
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from simulate._kernels.matrix import real_array
from simulate.lattice.searches.arithmetic import product
from simulate.lattice.searches.reduction import cyclic_basis, reducing_transform
from simulate.lattice.searches.search import closest_point, lll, shortest_vector
from simulate.link import limits

_DRAWS = 8
_EQUAL = 1e-9
_LARGEST_EXACT_MINIMUM = 32


def _self_similar_part(messages: int, size: int) -> int:
    """The largest q, whole root or product of small primes, whose size-th power divides."""
    root = round(2 ** (np.log2(float(messages)) / size))
    if root**size == messages:
        return root
    ratio = 1
    for factor in range(2, 1000):
        while messages % (ratio * factor) ** size == 0:
            ratio *= factor
    return ratio


class NestedCode:
    """The `messages` cosets of a shaping lattice in a finer coding lattice.

    The coding lattice is (shaping + multiples of a point of order K) / q, with q^m K = messages.
    When K = 1 the pair is self-similar. Otherwise the point is the best of a few seeded draws.

    Args:
        shaping: A square basis, as `shaping_lattice` gives it.
        messages: How many there are. They are numbered from 0.

    Example:
        >>> import simulate
        >>> shaping = simulate.shaping_lattice(basis=simulate.named_lattice(spec="e8"))
        >>> code = NestedCode(shaping=shaping, messages=1000)
        >>> dither = code.dither(rng=np.random.default_rng(1))
        >>> code.decode(signal=code.encode(message=123, dither=dither), dither=dither)
        123
    """

    def __init__(self, shaping: Any, messages: int) -> None:
        self.shaping = real_array("the shaping basis", shaping).copy()
        size = len(lll(self.shaping))
        if self.shaping.shape != (size, size):
            raise checks.InputError(f"the shaping basis must be square, not {self.shaping.shape}")
        bits = limits.most_message_bits(size)
        self.messages = checks.whole("messages", messages, 1, 2 ** (bits + 1))
        self._ratio = _self_similar_part(self.messages, size)
        self._order = self.messages // self._ratio**size
        # In the shaping basis, the coding basis is _rows / (_ratio * _order).
        self._point, self._rows = self._best_draw(size)
        self.generator = self._vectors(self._rows)

    def _vectors(self, rows: Array) -> Array:
        return product((rows / (self._ratio * self._order)).astype(float), self.shaping)

    def _best_draw(self, size: int) -> tuple[Array, Array]:
        if self._order == 1:
            return np.zeros(size, dtype=object), np.eye(size, dtype=object)
        rng, draws, minima = random.Random(self._order), [], []
        for _ in range(_DRAWS):
            point = [1] + [rng.randrange(self._order) for _ in range(size - 1)]
            rows = cyclic_basis(point, self._order)
            rows = reducing_transform(self._vectors(rows)).astype(object) @ rows
            reduced = self._vectors(rows)
            shortest = shortest_vector(reduced) if size <= _LARGEST_EXACT_MINIMUM else reduced[0]
            draws.append((np.array(point, dtype=object), rows))
            minima.append(shortest @ shortest)
        # Of draws that are equally good but for rounding, the first.
        return draws[int(np.argmax(np.array(minima) >= (1 - _EQUAL) * max(minima)))]

    def fold(self, points: Any) -> Array:
        """Points modulo the shaping lattice: moved into its Voronoi cell."""
        return points - closest_point(self.shaping, points)

    def dither(self, rng: np.random.Generator) -> Array:
        """A point uniform over the Voronoi cell."""
        return self.fold(rng.random(len(self.shaping)) @ self.shaping)

    def codeword(self, message: int) -> Array:
        """The message's point of the coding lattice, inside the Voronoi cell."""
        rest, multiple = divmod(checks.whole("message", message, 0, self.messages - 1), self._order)
        digits = [rest // self._ratio**k % self._ratio for k in range(len(self.shaping))]
        coordinates = multiple * self._point + self._order * np.array(digits, dtype=object)
        return self.fold(self._vectors(coordinates % (self._ratio * self._order)))

    def message(self, point: Any) -> int:
        """The message of the coding lattice point nearest to `point`."""
        z = np.linalg.solve(self.generator.T, closest_point(self.generator, point))
        coordinates = np.array([round(value) for value in z], dtype=object) @ self._rows
        multiple = coordinates[0] % self._order
        digits = (coordinates - multiple * self._point) // self._order % self._ratio
        return multiple + self._order * sum(d * self._ratio**k for k, d in enumerate(digits))

    def encode(self, message: int, dither: Array) -> Array:
        """The signal x = [c - u] mod shaping lattice."""
        return self.fold(self.codeword(message) - dither)

    def decode(self, signal: Array, dither: Array) -> int:
        """The inverse of `encode`."""
        return self.message(signal + dither)
