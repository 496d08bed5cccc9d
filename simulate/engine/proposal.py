"""The mixture that importance sampling draws from. docs/sampling.md explains it.

A component changes the first l rounds. It tilts their channel's law by det(I + s H H^H)^-z, so
that the mutual information centres a little above the rate; narrows it to a window there by
rejection; and makes their noise louder. The mixture depends on the link and the SNR alone, so
that every decoder, seed and resumed run draws from the same one.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit.wishart import Array, Ensemble, ensemble, log_wishart_norm
from simulate.study.link import Link

COMPONENT = np.dtype(
    [("share", "f8"), ("rounds", "i8"), ("tilt", "i8")]
    + [(name, "f8") for name in ("variance", "centre", "width", "gain", "floor")]
)

# The share of true frames, which bounds every weight by its inverse.
PLAIN_SHARE = 0.1
_LAST_ROUND_SHARE = 0.4
_TRIES = 6
_building = threading.Lock()


class _Aim(NamedTuple):
    margin: float  # of the lattice's volume-to-noise ratio over outage, in dB
    width: float  # of the window, in dB
    variance: float  # of the noise; a larger margin takes louder noise to make an error
    share: float


# The large shares minimise the variance of the default decoders' error rates on the paper's
# link, at fixed rate and at r = 1, in both channels. The small ones defend other cases.
_LAST_ROUND = (
    _Aim(0, 1.5, 1, 3),
    _Aim(1.5, 1.2, 1.1, 8),
    _Aim(3, 1.2, 1.4, 12),
    _Aim(4.5, 1.2, 1.45, 12),
    _Aim(6.5, 1.8, 1.8, 3),
    _Aim(9, 3, 1, 1),
    _Aim(9, 3, 3, 0.7),
    _Aim(14, 5, 1, 0.3),
    _Aim(14, 5, 5, 0.3),
)
# Before round L an error must also get past a guard or a list's radius, which takes more noise.
_EARLY_ROUND = (
    _Aim(0, 1.5, 1, 2),
    _Aim(1.5, 1.2, 1.15, 10),
    _Aim(3, 1.2, 1.4, 12),
    _Aim(3, 1.2, 2.1, 12),
    _Aim(4.5, 1.2, 1.3, 4),
    _Aim(4.5, 1.2, 2.9, 8),
    _Aim(6.5, 1.8, 1.2, 2),
    _Aim(6.5, 1.8, 4.2, 2),
    _Aim(9, 3, 1, 1),
    _Aim(9, 3, 7, 0.5),
    _Aim(14, 5, 1, 0.4),
    _Aim(14, 5, 13, 0.2),
)


@dataclass(frozen=True, eq=False)
class Proposal:
    """The tables of the kernel's `Mixture`, on cells that are even in ln(eigenvalue)."""

    components: Array
    strengths: Array  # each tilt's z
    polynomials: Array  # tilts x (n + 1) x cells: the orthonormal rows, then their summed squares
    log_norms: Array
    centres: Array
    log_masses: Array  # of the cells, before tilt and repulsion
    information: Array  # ln(1 + s lambda) at the centres
    log_start: float
    log_step: float
    log_true_norm: float
    tries: int = _TRIES


def _aims(link: Link) -> Iterator[tuple[int, _Aim]]:
    """Each round's aims, with shares of all frames. Smaller lattices err over a wider range."""
    spread = math.sqrt(max(24 / link.dimension, 1))
    for l in range(1, link.L + 1):
        aims = _LAST_ROUND if l == link.L else _EARLY_ROUND
        part = _LAST_ROUND_SHARE if l == link.L else (1 - _LAST_ROUND_SHARE) / (link.L - 1)
        part = (part if link.L > 1 else 1) * (1 - PLAIN_SHARE) / sum(aim.share for aim in aims)
        for margin, width, variance, share in aims:
            yield l, _Aim(margin * spread, width * spread, variance**spread**0.5, share * part)


def _acceptance(rows: Array, information: Array, blocks: int, centre: float, width: float) -> float:
    """The mean of a Gaussian window on the summed information, from its Fourier transform."""
    density = np.square(rows).sum(axis=0)
    mean = density @ information
    deviation = math.sqrt(blocks * (density @ np.square(information - mean / len(rows))))
    step = 2 * np.pi / (abs(blocks * mean - centre) + 30 * deviation + 9 * width)
    y = np.arange(step, 7 / width, step)
    waves = np.cumprod(np.broadcast_to(np.exp(1j * step * information), (len(y), len(density))), 0)
    grams = np.stack([waves @ (row * rows).T for row in rows], axis=1)
    terms = np.linalg.det(grams) ** blocks * np.exp(-1j * y * centre - (y * width) ** 2 / 2)
    total = 0.5 + terms.real.sum()
    return total * step * width * math.sqrt(2 / np.pi)


def proposal_for(link: Link, snr_db: float) -> Proposal:
    with _building:  # or every thread would build it for its first batch
        return _build(link, snr_db)


@lru_cache(maxsize=4)
def _build(link: Link, snr_db: float) -> Proposal:
    M, N, count = link.M, link.N, min(link.M, link.N)
    s, nats = 10 ** (snr_db / 10) / M, link.rate_at(snr_db) * math.log(2)
    nats_a_db = M * link.L * math.log(10) / 10
    strongest = 2 * (M * N * link.L / nats + M + N)
    cells = min(512 * count, 4096)
    log_start = math.log(1e-6 / (count + s * strongest))
    log_step = (math.log(4 * (M + N) + 40) - log_start) / cells
    centres = np.exp(log_start + log_step * (np.arange(cells) + 0.5))
    log_masses = (abs(M - N) + 1) * np.log(centres) - centres
    information = np.log1p(s * centres)

    def tilted(z: float) -> Ensemble:
        return ensemble(centres, log_masses - z * information, count)

    ladder = np.geomspace(strongest, 0.05, 50)
    means = [(np.square(tilted(z).polynomials) @ information).sum() for z in ladder]
    tables: dict[float, Ensemble] = {}
    components: list[tuple[float, ...]] = [(PLAIN_SHARE, 0, -1, 1, 0, 1, 0, 1)]
    for l, aim in _aims(link):
        goal = (nats + aim.margin * nats_a_db) / l
        if goal >= means[-1]:
            components.append((aim.share, l, -1, aim.variance, 0, 1, 0, 1))
            continue
        z = float(np.interp(goal, means, ladder))
        if z not in tables:
            tables[z] = tilted(z)
        blocks = min(l, link.blocks)
        window = (goal * blocks, aim.width * nats_a_db * blocks / l)
        accepted = max(_acceptance(tables[z].polynomials, information, blocks, *window), 1e-12)
        # The last try is kept whatever the window says.
        floor = max(1 - accepted, 0) ** (_TRIES - 1)
        components.append(
            (
                aim.share,
                l,
                list(tables).index(z),
                aim.variance,
                *window,
                (1 - floor) / accepted,
                floor,
            )
        )

    tables = tables or {0: tilted(0)}
    return Proposal(
        components=np.array(components, COMPONENT),
        strengths=np.array(list(tables), float),
        polynomials=np.array([[*rows, np.square(rows).sum(axis=0)] for rows, _ in tables.values()]),
        log_norms=np.array([log_norm for _, log_norm in tables.values()]),
        centres=centres,
        log_masses=log_masses,
        information=information,
        log_start=log_start,
        log_step=log_step,
        log_true_norm=log_wishart_norm(M, N),
    )
