"""The aim at a nearly singular channel."""

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint, standard_channels
from simulate.fading.mixtures import QUIET_SHARE, bounded_exp
from simulate.qam.layout import Layout, View
from simulate.qam.sampler._residuals import residuals
from simulate.qam.sampler.draws import Draws, energy

# Tilts of a column, over the one that suits zero forcing, and their shares. Better detectors fail
# only on weaker columns.
_WEAKNESS = np.array([30, 8, 2.5, 1, 0.45, 0.1])
_WEAKNESS_SHARES = np.array([0.1, 0.15, 0.15, 0.35, 0.17, 0.08])
# The logarithms of the two ratios add up to at most 680, so that their product stays finite.
_MOST_NOISE_LOG, _MOST_CHANNEL_LOG = 100, 580


def _loud_ratio(heard: Array, variance: Array | float, size: int) -> Array:
    """The density of complex noise that may be louder, over the true one, at this energy.

    That is q + (1 - q) exp(energy (1 - 1 / variance)) / variance^size, for the quiet share q.
    """
    logs = heard * (1 - 1 / variance) - size * np.log(variance)
    return QUIET_SHARE + (1 - QUIET_SHARE) * bounded_exp(np.minimum(logs, _MOST_NOISE_LOG))


def _residuals(others: Array, vectors: Array) -> tuple[Array, Array]:
    """The parts of vectors outside the others' span, and ln det of the others' Gram matrix."""
    rows = np.ascontiguousarray(np.concatenate([others, vectors], axis=2).swapaxes(1, 2))
    volumes = residuals(rows, others.shape[2])
    return rows[:, others.shape[2] :].swapaxes(1, 2), volumes


class WeakColumn:
    """Moves one column of H towards the span of the others, which is how linear detectors fail.

    The noise may be louder along what is left of it. A frame counts only if that column turns out
    to be the weakest. H here stacks the blocks of a view, turned to make its rows independent.
    """

    def __init__(
        self, layout: Layout, law: GaussianLaw, gain: float, rounds: int, view: View
    ) -> None:
        self._layout, self._view, self.rounds = layout, view, rounds
        (powers, axes), scales = law.receive_modes, np.diag(np.sqrt(view.repeats))
        in_time, turn = layout.drift.modes(view.blocks, view.repeats)
        self._into = np.kron(turn.T @ scales, adjoint(axes))
        self._back = np.linalg.inv(self._into)
        self._mean = self._into @ np.tile(law.mean, (len(view.blocks), 1))
        self._powers = np.kron(in_time, powers)[:, None]
        self._precision = np.linalg.inv(law.transmit)
        self._unit = gain * np.square(np.abs(layout.basis)).sum() / layout.size / 4
        # Real symbols fail only where the span over the reals is met.
        self._is_real = layout.is_real_column

    def _split_parts(self, stack: Array) -> Array:
        return np.hstack([stack.real, stack.imag]) + 0j if self._is_real else stack

    def _outside(self, others: Array, vectors: Array) -> tuple[Array, Array]:
        """As `_residuals`, over the field of the symbols. A real dimension counts half."""
        rest, volumes = _residuals(self._split_parts(others), self._split_parts(vectors))
        if not self._is_real:
            return rest, volumes
        real, imaginary = np.split(rest, 2, axis=1)
        return real + 1j * imaginary, volumes / 2

    def _stacked(self, channel: Array) -> Array:
        return self._into @ channel[:, self._view.blocks].reshape(
            len(channel), -1, channel.shape[3]
        )

    def _split(self, stack: Array, column: Array) -> tuple[Array, Array, Array, Array]:
        """The other columns and this one, and its mean and variances given them."""
        M, frames = stack.shape[2], np.arange(len(stack))
        others = np.take_along_axis(stack, ((column[:, None] + np.arange(1, M)) % M)[:, None], 2)
        vector = stack[frames, :, column][:, :, None]
        precision = self._precision[column, column].real[:, None, None]
        mean = vector - (stack - self._mean) @ self._precision.T[column][:, :, None] / precision
        return others, vector, mean, self._powers / precision

    def _noise_axes(self, residual: Array) -> Array:
        """For each column of the view, a unit vector over the uses that carried it."""
        layout, view = self._layout, self._view
        unit = residual / np.sqrt(energy(residual))[:, None, None]
        each = (unit[:, :, 0] @ self._back.T).reshape(len(unit), len(view.blocks), -1)
        axes = np.zeros((len(unit), layout.blocks.max() + 1, layout.N), complex)
        axes[:, view.blocks] = each
        return axes[:, layout.blocks[: self.rounds]]

    def _along(self, axes: Array, noise: Array) -> tuple[Array, Array]:
        """The noise's amount along those vectors, and which uses belong to which."""
        belongs = self._layout.columns[: self.rounds, :, None] == np.array(self._view.columns)
        each = (axes.conj() * noise[:, : self.rounds]).sum(axis=3)
        return np.tensordot(each, belongs, 2), belongs

    def _variance(self, residual: Array) -> Array:
        return 1 + np.minimum(self._unit * energy(residual), 100) / len(self._view.columns)

    def change(self, draws: Draws, frames: Array, rng: np.random.Generator) -> Array:
        """Draw one column of each of these frames anew, and give those columns."""
        count, stack = len(frames), self._stacked(draws.channel[frames])
        column = rng.integers(stack.shape[2], size=count)
        strength = self._unit * rng.choice(_WEAKNESS, (count, 1, 1), p=_WEAKNESS_SHARES)
        others, vector, _, variances = self._split(stack, column)
        # The tilt is the law given that the residual, plus a noise of variance 1 / strength, is 0.
        white = 1 / np.sqrt(variances + 1 / strength)
        seen = vector + standard_channels(rng, vector.shape) / np.sqrt(strength)
        vector = vector - variances * white * self._outside(white * others, white * seen)[0]
        stack[np.arange(count), :, column] = vector[:, :, 0]
        blocks, channel = list(self._view.blocks), draws.channel[frames]
        channel[:, blocks] = (self._back @ stack).reshape(count, len(blocks), self._layout.N, -1)
        self._layout.drift.carry(channel, draws.channel[frames], blocks)
        draws.channel[frames] = channel
        residual = self._outside(others, vector)[0]
        axes = self._noise_axes(residual)
        amounts, belongs = self._along(axes, draws.noise[frames])
        scale = np.where(rng.random(count) < QUIET_SHARE, 1, np.sqrt(self._variance(residual)))
        extra = np.einsum("fc,ltc->flt", amounts * (scale[:, None] - 1), belongs)
        draws.noise[frames, : self.rounds] += extra[..., None] * axes
        return column

    def weakest(self, draws: Draws) -> Array:
        """For each frame, the column whose zero-forcing estimate has the most noise."""
        inverse = np.linalg.inv(
            np.linalg.qr(self._split_parts(self._stacked(draws.channel)), mode="r")
        )
        return np.square(np.abs(inverse)).sum(axis=2).argmax(axis=1)

    def density(self, draws: Draws, weakest: Array) -> Array:
        """The proposal's density over the true one, for frames whose weakest columns are these.

        With e the part of that column outside the span of the others, and strengths t, it is

            sum of share_t exp(-t |e|^2) / E[exp(-t |e|^2) given the other columns],

        times the noise's ratio, and 1 / M for the choice of the column.
        """
        stack = self._stacked(draws.channel)
        others, vector, mean, variances = self._split(stack, weakest)
        both, volumes = self._outside(others, np.concatenate([vector, mean], axis=2))
        residual, logs = both[:, :, :1], []
        for strength in self._unit * _WEAKNESS:
            stretch = 1 + strength * variances
            if np.ptp(self._powers):
                rest, stretched = self._outside(others / np.sqrt(stretch), mean / np.sqrt(stretch))
            else:
                rest = both[:, :, 1:] / np.sqrt(stretch)
                stretched = volumes - others.shape[2] / (1 + self._is_real) * np.log(
                    stretch[:, 0, 0]
                )
            log_mean = (
                volumes - stretched - np.log(stretch).sum(axis=(1, 2)) - strength * energy(rest)
            )
            logs.append(-strength * energy(residual) - log_mean)
        amounts = self._along(self._noise_axes(residual), draws.noise)[0]
        loud = _loud_ratio(energy(amounts), self._variance(residual), amounts.shape[1])
        return (
            _WEAKNESS_SHARES
            @ bounded_exp(np.minimum(logs, _MOST_CHANNEL_LOG))
            * loud
            / stack.shape[2]
        )
