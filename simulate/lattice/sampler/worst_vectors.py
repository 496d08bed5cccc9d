"""The lattice vectors that cause most errors on strong channels.

They are those that are nearly singular as matrices, and are found as the short vectors of singular
channels. The search depends on the code and the fading law, and on no seed of the user's.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.fading import GaussianLaw, adjoint
from simulate.fading.frame_channel import channel_of
from simulate.fading.front_end import gain_at, information
from simulate.fading.information import nats_of, stacked_nats
from simulate.fading.mixtures import worst_first
from simulate.fading.rivals import independent_signals
from simulate.fading.signalling import as_complex, as_real
from simulate.lattice.receiver._frames import FrameLoop
from simulate.lattice.sampler.signalling import signalling_of
from simulate.link import Link

_NODES = 20_000  # of one search
# Above 16 dimensions a search is pruned to this slack, in a ball of twice the points. It then
# finds as many vectors in a quarter of the time.
_SLACK = 0.08
# A stage keeps so many vectors by their bounds at each of these values of snr / M.
_KEPT, _RANKING_GAINS = 2000, (1e2, 1e6)


@dataclass(frozen=True)
class LatticeCode:
    """A link with its two lattices, as a key for caches."""

    link: Link
    messages: int
    shaping: bytes
    generator: bytes
    older_ties: bool = False

    @classmethod
    def of(
        cls, link: Link, snr_db: float, shaping: Array, generator: Array, older_ties: bool = False
    ) -> "LatticeCode":
        return cls(link, link.messages(snr_db), shaping.tobytes(), generator.tobytes(), older_ties)

    def matrix(self, name: str) -> Array:
        return np.frombuffer(getattr(self, name)).reshape(self.link.dimension, -1)

    @property
    def has_ties(self) -> bool:
        """Whether i c is a point whenever c is, and the processor must not choose between them."""
        generator = self.matrix("generator")
        turned = as_real(1j * as_complex(generator.reshape(len(generator), -1, 2 * self.link.M)))
        coordinates = turned.reshape(generator.shape) @ np.linalg.inv(generator)
        return not self.older_ties and np.allclose(coordinates, np.rint(coordinates))

    def without_last_digits(self, channel: Array) -> Array:
        """Where there are ties, the reduction would break them by those digits."""
        return channel.round(10) if self.has_ties else channel


def _log_mean(law: GaussianLaw, signal: Array, strength: float) -> Array:
    """`Shrinking.log_mean` by determinants, which spares each vector an SVD.

    A row of H D with mean u and covariance A adds -ln det(I + t A) - t u (I + t A)^-1 u^H, and 1
    plus that last term is det(I + t A + t u^H u) / det(I + t A).
    """
    powers, axes = law.receive_modes
    mixed, total = law.mixing @ signal, np.zeros(len(signal))
    if not law.mean.any():
        modes = zip(*np.unique(powers[powers > 0], return_counts=True), strict=True)
        return total - sum(n * nats_of(adjoint(mixed), strength * power) for power, n in modes)
    for power, row in zip(powers, adjoint(axes) @ law.mean, strict=True):
        layers = np.zeros((len(signal), 2, *signal.shape[1:]), complex)
        layers[:, 0], layers[:, 1, 0] = math.sqrt(power) * mixed, row @ signal
        scattered, both = stacked_nats(layers, strength).T
        total -= scattered + np.expm1(both - scattered)
    return total


def log_bounds(link: Link, rounds: int, gain: float, vectors: Array) -> Array:
    """ln of Chernoff's bound on mistaking each vector c for the origin, for a signal x in a ball:

    E exp(-gain |H C|^2 / 4) * E exp(<x, c>) * exp(-|c|^2 / 2).
    """
    assert link.law
    chains = independent_signals(signalling_of(link), link.law, rounds, vectors).values()
    faded = sum(_log_mean(law, signal, gain / 4) for law, signal in chains)
    # Beyond the ball's diameter the bound is under e^-m, and the series would overflow.
    squared_radius = link.dimension / 2 + 1
    lengths = np.square(vectors).sum(axis=1)
    reach = squared_radius * np.minimum(lengths, 4 * squared_radius) / 4
    return faded + np.log(special.hyp0f1(squared_radius, reach)) - lengths / 2


def _effort(size: int) -> tuple[int, int]:
    """The channels of a stage, and the points to list for each. Small lattices are cheap."""
    return min(256, 256 * 24**2 // size**2), 128 if size <= 8 else 32


def _singular_channels(code: LatticeCode, rounds: int, rng: np.random.Generator) -> Array:
    """Draws of the law, cut down to a random rank, and scaled to suit a search."""
    link, (count, points) = code.link, _effort(code.link.dimension)
    left, values, right = np.linalg.svd(channel_of(link).draw(count, rng), full_matrices=False)
    ranks = rng.integers(values.shape[2] + 1, size=(*values.shape[:2], 1))
    heard = link.grid.channel_count(rounds)
    one = (np.arange(count), rng.integers(heard, size=count))
    ranks[one] = rng.integers(values.shape[2], size=(count, 1)) + 1
    channel = left * (values * (np.arange(values.shape[2]) < ranks))[:, :, None] @ right
    # A ball of squared radius R m / 2 holds about R^(m/2) messages / 2^(T information) points.
    # The vectors that matter have R near 2, and spread the more the smaller m is.
    log_radii = rng.uniform(math.log2(1.5), math.log2(2.5 + 40 / link.dimension), count)
    bits = math.log2(code.messages / points) + link.dimension / 2 * log_radii
    octaves, step = np.full((count, 1, 1, 1), 8.0), 8.0
    for _ in range(8):
        found = link.grid.T * information(link, 0, channel * 2**octaves)[:, rounds - 1]
        octaves += np.where(found < bits, step, -step)[:, None, None, None]
        step /= 2
    return np.ascontiguousarray(channel * 2**octaves)


def _signed_keys(code: LatticeCode, vectors: Array) -> Array:
    coordinates = np.rint(vectors @ np.linalg.inv(code.matrix("generator"))).astype(np.int64)
    return coordinates @ np.random.default_rng(0).integers(2**62, size=vectors.shape[1])


def keys_of(code: LatticeCode, vectors: Array) -> Array:
    """A number for each pair c and -c, which rounding cannot change."""
    return np.abs(_signed_keys(code, vectors))


def _distinct(code: LatticeCode, vectors: Array) -> Array:
    """One of each pair c and -c. Where c ties with i c, rounding chose the sign, so it is reset."""
    kept = vectors[np.unique(keys_of(code, vectors), return_index=True)[1]]
    return kept * np.sign(_signed_keys(code, kept))[:, None] if code.has_ties else kept


@lru_cache(maxsize=512)
def _stage(code: LatticeCode, rounds: int, index: int) -> Array:
    link, (count, points) = code.link, _effort(code.link.dimension)
    channel = _singular_channels(code, rounds, np.random.default_rng([index, rounds]))
    loop = FrameLoop(
        uniform=np.zeros((count, link.dimension)),
        channel=channel.view(float),
        noise=np.zeros((count, link.L, link.grid.T, 2 * link.N)),
        shaping=code.matrix("shaping"),
        generator=code.matrix("generator"),
        gain=gain_at(link, 0),
        grid=link.grid,
        ahead=False,
        rate=0,
        max_nodes=link.dimension,
        stop=np.zeros(1, np.int8),
    )
    points, slack = (2 * points, _SLACK) if link.dimension > 16 else (points, 1)
    vectors = _distinct(code, loop.short_vectors(rounds, points, slack, _NODES))
    scores = (log_bounds(link, rounds, gain, vectors) for gain in _RANKING_GAINS)
    orders = [np.argsort(-x) if code.older_ties else worst_first(x) for x in scores]
    return vectors[np.unique([order[:_KEPT] for order in orders])]


def worst_vectors(code: LatticeCode, rounds: int, gain: float, stages: int) -> tuple[Array, Array]:
    """What so many stages of the search find, the worst first, and `log_bounds` of each."""
    vectors = _distinct(code, np.vstack([_stage(code, rounds, k) for k in range(stages)]))
    bounds = log_bounds(code.link, rounds, gain, vectors)
    order = worst_first(bounds)
    return vectors[order], bounds[order]
