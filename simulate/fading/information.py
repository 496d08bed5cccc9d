"""Mutual information: of given channels, and its law as a table of weighted draws."""

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.halting import end_if_halted
from simulate.fading._information import stacked_information

_BINS, _KNOTS = 1024, 60


def stacked_nats(channel: Array, gain: float) -> Array:
    """ln det(I + gain H^H H) of ... x layers x N x M, for H the first 1, 2, ... layers stacked."""
    flat = np.ascontiguousarray(channel, complex).reshape(-1, *channel.shape[-3:])
    return stacked_information(flat.view(float), gain).reshape(channel.shape[:-2])


def nats_of(channel: Array, gain: float) -> Array:
    return stacked_nats(channel[..., None, :, :], gain)[..., 0]


class InformationTable:
    """The law of one channel's information, on an even grid from 0.

    Sums over blocks are plain convolutions. No terms cancel in them, so their tails stay accurate.
    """

    def __init__(self, nats: Array, weights: Array) -> None:
        self.mean = float(nats @ weights / weights.sum())
        self.highest = 1.01 * float(nats.max()) + 1e-9
        self.step = self.highest / (_BINS - 1)
        share, below = np.modf(nats / self.step)
        masses = np.bincount(below.astype(int), weights * (1 - share), _BINS)
        masses += np.bincount(below.astype(int) + 1, weights * share, _BINS)
        self._sums = [np.ones(1), masses / masses.sum()]

    def masses(self, blocks: int) -> Array:
        """The probability of each point of the grid, for the sum over this many channels."""
        sums = self._sums
        while len(sums) <= blocks:
            end_if_halted()
            sums = [*sums, np.convolve(sums[-1], sums[1])]
        self._sums = sums
        return sums[blocks]

    def grid(self, blocks: int) -> Array:
        return self.step * np.arange(len(self.masses(blocks)))

    def between(self, edges: Array, blocks: int) -> Array:
        """The sum's probability below the first edge, between each two, and above the last."""
        below = np.interp(edges, self.grid(blocks) + self.step / 2, self.masses(blocks).cumsum(), 0)
        return np.maximum(np.diff(below, prepend=0, append=1), 0)


class SequenceTable(InformationTable):
    """For rounds that are not independent, from weighted draws of frames x blocks nats."""

    def __init__(self, single: InformationTable, a_round: int, nats: Array, weights: Array) -> None:
        self.mean, self.highest, self.step = single.mean, single.highest, single.step
        self._sums = [single.masses(blocks) for blocks in range(a_round + 1)]
        for blocks, totals in enumerate(nats.cumsum(axis=1).T[a_round:], a_round + 1):
            # ln P(sum < x) is smooth in ln x, and is drawn through a few of its points.
            order = np.argsort(totals)
            knots = np.unique(np.linspace(0, 1, _KNOTS) ** 2 * (len(order) - 1)).astype(int)
            logs = np.log(weights[order].cumsum()[knots] / weights.sum() + 1e-300)
            edges = self.step * (np.arange(blocks * (_BINS - 1) + 1) + 0.5)
            below = np.exp(
                np.interp(np.log(edges), np.log(totals[order][knots] + 1e-300), logs, -700)
            )
            self._sums.append(np.diff(below, prepend=0))
