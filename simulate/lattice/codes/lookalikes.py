"""Finding codes in which different messages send the same signal in round 1.

No SNR tells such messages apart, so a receiver that answers in round 1 has an error floor.
"""

import warnings
from contextlib import suppress

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate._kernels.budget import NodeBudgetError
from simulate.lattice.codes.shaping import transmitter_of
from simulate.lattice.searches.search import closest_point, lll, shortest_vector
from simulate.link.limits import DEFAULT_SEARCH_NODES, LARGE_ABOVE

SIGNALS = 200
# Round 1 is weighted this much, so that reduction brings out the vectors that vanish there.
_WEIGHT = 1e5
_NODES = 10**6


class LookalikeWarning(UserWarning):
    """Different messages of the code look alike in round 1. `rotate=True` mends that.

    Example:
        >>> import warnings, simulate
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = simulate.sweep(T=1, lattice="e8", snr_db=10, decoders="timeout")
        >>> caught[0].category is simulate.LookalikeWarning
        True
    """


def _unheard_vectors(generator: Array, heard: int) -> Array:
    """A basis of the lattice points whose first `heard` coordinates are 0, without those."""
    reduced = lll(generator * np.where(np.arange(len(generator)) < heard, _WEIGHT, 1))
    first, rest = (np.linalg.norm(part, axis=1) for part in np.hsplit(reduced, [heard]))
    return reduced[first < 1e-4 * rest, heard:]


def first_round_floor(shaping: Array, generator: Array, heard: int) -> float | None:
    """The share of `SIGNALS` signals that a noiseless round 1 gets wrong; None if none can be.

    It is 0 where the floor exists but lies too low for so few signals to show.
    """
    with suppress(InputError):  # a lattice too uneven to reduce under that weight
        unheard = _unheard_vectors(generator, heard)
        if not len(unheard):
            return None
        points = np.random.default_rng(0).random((SIGNALS, len(shaping))) @ shaping
        signals = _folded(shaping, points)[:, heard:]
        try:
            shortest = shortest_vector(unheard, max_nodes=_NODES)
            floor = float(closest_point(unheard, signals, max_nodes=_NODES).any(axis=1).mean())
        except NodeBudgetError:
            shortest, floor = unheard[0], 0
        # Points of the shaping lattice are the same message, and lie outside the cell's reach.
        same_message = np.allclose(0, _folded(shaping, np.pad(shortest, (heard, 0))), atol=1e-6)
        reach = 2 * np.linalg.norm(signals, axis=1).max()
        if floor or (np.linalg.norm(shortest) < reach and not same_message):
            return floor
    return None


def _folded(shaping: Array, points: Array) -> Array:
    """Near enough to the Voronoi cell for a warning."""
    lattice = transmitter_of(shaping, len(shaping) > LARGE_ABOVE)
    return points - lattice.closest(points, DEFAULT_SEARCH_NODES)[0]


def warn_of_lookalikes(shaping: Array, generator: Array, heard: int) -> bool:
    """Whether there was anything to warn of."""
    floor = first_round_floor(shaping, generator, heard)
    if floor is not None:
        size = f"of about {floor:.2g}" if floor else f"somewhere below {1 / SIGNALS:g}"
        warnings.warn(
            "different messages of this code look alike in round 1, so a decoder that answers "
            f"there has an error floor {size}; pass --rotate (rotate=True) to turn the lattice",
            LookalikeWarning,
            stacklevel=2,
        )
    return floor is not None
