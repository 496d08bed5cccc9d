"""Pilots on a comb of subcarriers, and the linear MMSE estimate across a round's band.

A round's scattering is F g for white g. Let the pilots' rows of F be Q diag(s) V^H. Then Q^H times
what they receive has independent entries, s (V^H g) plus noise of the variance v. So each of those
modes, in each mode of the antennas, is estimated alone.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from dmtkit.fading import GaussianLaw, standard_channels
from simulate.fading.estimation import Estimator
from simulate.fading.frame_channel import SpreadChannel, channel_of
from simulate.fading.laws import Samples
from simulate.fading.modes import modes_of, principal_axes
from simulate.link import Link

_SAMPLES, _LEAST_SAMPLES, _SAMPLED_ENTRIES = 1000, 64, 4 * 10**6
_FAINTEST = 1e-4  # the pilots' SNR in a mode, under which it is not estimated


@lru_cache(maxsize=8)
def _moments(link: Link) -> tuple[GaussianLaw, Array]:
    """The law of the antennas, and F. Fixed draws give them where the channel is not Gaussian."""
    channel, blocks = channel_of(link), link.grid.blocks
    if isinstance(channel, SpreadChannel):
        return channel.law, channel.root_of_round()
    if isinstance(link.fading, Samples) and link.fading.source is None:
        raise InputError("pilots on your own subcarriers need all channels; use no scheduler")
    count = min(max(_SAMPLED_ENTRIES // blocks, _LEAST_SAMPLES), _SAMPLES)
    rng, frames = np.random.default_rng(0), -(-count // (link.N * link.streams))
    H = np.vstack([channel.draw(1, rng)[:, :blocks] for _ in range(frames)])
    power = np.square(np.abs(H)).mean()
    receive = np.einsum("fkim,fkjm->ij", H, H.conj()) * link.N / H.size
    transmit = np.einsum("fkni,fknj->ij", H.conj(), H) * link.streams / (H.size * power)
    samples = np.moveaxis(H, 1, 0).reshape(blocks, -1)
    root = modes_of(samples / math.sqrt(power * samples.shape[1]))
    return GaussianLaw(np.zeros(H.shape[2:], complex), receive, transmit), root


def _pilot_places(link: Link) -> tuple[Array, int]:
    """The blocks that have pilots, and how many lie on one subcarrier.

    Where the channel changes within a round, sets of a pilot for each layer are spread over it.
    """
    grid, comb = link.grid, np.array(link.grid.comb)
    symbols = max(grid.blocks // grid.subcarriers, 1) if grid.symbols > 1 else 1
    sets = min(grid.pilots // link.streams, symbols)
    times = ((np.arange(sets) + 0.5) * symbols / sets).astype(int)
    return np.add.outer(grid.subcarriers * times, comb).ravel(), sets


class CombEstimator(Estimator):
    def __init__(self, link: Link, snr_db: float) -> None:
        self._link, self._snr = link, 10 ** (snr_db / 10)
        (self._law, root), (places, sets) = _moments(link.perfect), _pilot_places(link)
        self._variance = v = link.streams * sets / (link.grid.pilots * self._snr)
        (rows, left), (columns, right) = self._law.receive_modes, np.linalg.eigh(self._law.transmit)
        powers = np.outer(rows, np.maximum(columns, 0)).ravel()
        self._turn = None if self._law.is_rayleigh else np.kron(left.conj(), right)
        s, axes = principal_axes(root[places])
        self._modes, s = root @ axes, s[:, None]
        left_over = powers * v / (powers * s**2 + v)  # of each mode's variance
        errors = np.square(np.abs(self._modes)) @ left_over.mean(axis=1)
        self.noise = 1 + errors * self._snr
        self.error = float(errors.mean() / (powers + np.abs(self._law.mean.ravel()) ** 2).mean())
        self._s = s[: max(np.count_nonzero(powers.max() * s**2 > _FAINTEST * v), 1)]
        self._gains = powers * self._s / (powers * self._s**2 + v)
        self._heard = np.zeros((len(self._s), len(root)), complex)
        self._heard[:, places] = self._modes[places, : len(self._s)].conj().T / self._s
        self.inputs = self._gains.size

    def estimates(self, channel: Array, rng: np.random.Generator) -> Array:
        rounds = channel.shape[1] // self._link.grid.blocks
        return self.on(None)(channel, standard_channels(rng, (len(channel), rounds * self.inputs)))

    def on(self, blocks: Array | None) -> Callable[[Array, Array], Array]:
        """On some blocks alone, what the pilots hear is interpolated from those."""
        modes, heard, mean = self._modes, self._heard, self._law.mean
        if blocks is not None:
            modes = modes[blocks]
            gram = modes @ modes.conj().T + 1e-7 * np.eye(len(blocks))
            heard = self._s * np.linalg.solve(gram, modes).conj().T[: len(self._s)]
        modes = np.ascontiguousarray(modes[:, : len(self._s)])

        def estimate(channel: Array, white: Array) -> Array:
            scattered = channel - mean if mean.any() else channel
            seen = heard @ scattered.reshape(-1, len(modes), mean.size)
            if self._turn is not None:
                seen = (seen.reshape(-1, mean.size) @ self._turn).reshape(seen.shape)
            seen += math.sqrt(self._variance) * white.reshape(seen.shape)
            seen *= self._gains
            if self._turn is not None:
                seen = (seen.reshape(-1, mean.size) @ self._turn.conj().T).reshape(seen.shape)
            found = (modes @ seen).reshape(channel.shape)
            return found + mean if mean.any() else found

        return estimate
