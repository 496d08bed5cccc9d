"""Fading that drifts: the scattering follows G' = rho G + sqrt(1 - rho^2) (a new G).

Channels are frames x blocks x N x M. A block follows the one `stride` places before it. Independent
blocks are the case rho = 0.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint


class Drift(NamedTuple):
    rho: float
    stride: int

    def correlation(self, first: Sequence[int], second: Sequence[int]) -> Array:
        """Between two lists of blocks."""
        lag, beside = np.divmod(np.abs(np.subtract.outer(first, second)), self.stride)
        return self.rho**lag * (beside == 0)

    def chains(self, blocks: Sequence[int]) -> list[tuple[int, ...]]:
        """These blocks in groups that are independent of each other."""
        if not self.rho:
            return [(block,) for block in blocks]
        sides = dict.fromkeys(block % self.stride for block in blocks)
        return [tuple(block for block in blocks if block % self.stride == side) for side in sides]

    def modes(self, blocks: Sequence[int], energies: Sequence[float]) -> tuple[Array, Array]:
        """The powers and axes of the independent parts of these blocks, at these energies."""
        if not self.rho:
            return np.array(energies), np.eye(len(blocks))
        scales = np.diag(np.sqrt(energies))
        return np.linalg.eigh(scales @ self.correlation(blocks, blocks) @ scales)

    def _followers(self, channel: Array) -> range:
        return range(self.stride, channel.shape[1] if self.rho else 0)

    def of_independent(self, law: GaussianLaw, channel: Array) -> Array:
        """Independent draws of the law, turned in place into a sequence."""
        fresh = math.sqrt(1 - self.rho**2)
        for block in self._followers(channel):
            channel[:, block] *= fresh
            channel[:, block] += self.rho * channel[:, block - self.stride]
            if law.mean.any():
                channel[:, block] += (1 - self.rho - fresh) * law.mean
        return channel

    def carry(self, channel: Array, before: Array, blocks: Sequence[int]) -> None:
        """These blocks have changed. Move the others, to keep their true law given these."""
        others = [block for block in range(channel.shape[1]) if block not in blocks]
        if others and self.rho:
            gains = np.linalg.solve(
                self.correlation(blocks, blocks), self.correlation(blocks, others)
            )
            change = channel[:, blocks] - before[:, blocks]
            channel[:, others] += np.einsum("bo,fbnm->fonm", gains, change)

    def relink(self, channel: Array, before: Array, changed: Array) -> None:
        """Let each block that has not `changed` keep its true law, given the one before it."""
        for block in self._followers(channel):
            kept, last = ~changed[:, block], block - self.stride
            channel[kept, block] += self.rho * (channel[kept, last] - before[kept, last])

    def log_ratios(self, law: GaussianLaw, channel: Array) -> Array:
        """ln of each block's density given the one that it follows, over its density alone.

        For n white entries that is |G'|^2 - |G' - rho G|^2 / (1 - rho^2) - n ln(1 - rho^2).
        """
        white, fresh = channel, 1 - self.rho**2
        if not self.rho:
            return np.zeros(channel.shape[:2])
        if not law.is_rayleigh:
            powers, axes = law.receive_modes
            left = adjoint(axes[:, powers > 0] / np.sqrt(powers[powers > 0]))
            white = left @ (channel - law.mean) @ np.linalg.pinv(law.mixing)
        parts = np.ascontiguousarray(white).reshape(*channel.shape[:2], -1).view(float)
        later, logs = parts[:, self.stride :], np.zeros(channel.shape[:2])
        step = later - self.rho * parts[:, : -self.stride]
        logs[:, self.stride :] = (later**2 - step**2 / fresh).sum(axis=2)
        logs[:, self.stride :] -= math.prod(law.ranks) * math.log(fresh)
        return logs


INDEPENDENT = Drift(0, 1)


@lru_cache(maxsize=256)
def stacked_law(law: GaussianLaw, drift: Drift, layers: int) -> GaussianLaw:
    """Of the channels of so many rounds, one above the other."""
    if layers == 1:
        return law
    receive = np.kron(
        drift._replace(stride=1).correlation(range(layers), range(layers)), law.receive
    )
    return GaussianLaw(np.tile(law.mean, (layers, 1)), receive, law.transmit)


@lru_cache(maxsize=256)
def joined_law(law: GaussianLaw, drift: Drift, blocks: tuple[int, ...]) -> GaussianLaw:
    """Of the channels of these blocks, side by side."""
    if len(blocks) == 1:
        return law
    transmit = np.kron(drift.correlation(blocks, blocks), law.transmit)
    return GaussianLaw(np.tile(law.mean, (1, len(blocks))), law.receive, transmit)
