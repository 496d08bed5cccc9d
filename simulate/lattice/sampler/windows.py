"""Windows on a round's mutual information, from outage up to the typical channel.

A window tilts the channel's law by det(I + s H H^H)^-z, so that the information centres on the
window, and narrows it there by rejection. Frames and probes are drawn from mixtures of them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.forecast import Forecast
from dmtkit.wishart import Ensemble

TRIES = 6
# A window's width, and how much better than forecast the channels of real errors are, in steps.
_WIDTH, _LATE = 0.65, 0.4
# Of each round's frames, those aimed at outage itself.
OUTAGE_SHARE = 0.1
# Loud noise has this much of the extra energy that an error takes; the channel does the rest.
LOUDNESS = 0.7
_FLATTENING, _EVEN_SHARE = 0.8, 0.2


class Window(NamedTuple):
    strength: float  # z
    tilt: Ensemble | None  # None leaves the channel as it is
    centre: float = 0.0
    width: float = math.inf
    # The window multiplies the tilted density by gain * (a Gaussian bump) + floor.
    gain: float = 0.0
    floor: float = 1.0


TRUE_CHANNEL = Window(0, None)


def _acceptance(rows: Array, information: Array, blocks: int, centre: float, width: float) -> float:
    """E exp(-(I - centre)^2 / (2 width^2)) under a tilt, for the summed information I.

    By Fourier's transform it is width / sqrt(2 pi) times the integral over y of
    E exp(i y (I - centre)) exp(-(y width)^2 / 2). For one block, E exp(i y I) is a determinant.
    """
    density = np.square(rows).sum(axis=0)
    mean = density @ information
    deviation = math.sqrt(blocks * (density @ np.square(information - mean / len(rows))))
    # The transform's sum repeats the window with this period, which no channel may reach.
    reach = min(30 * deviation, blocks * len(rows) * information[-1])
    step = 2 * np.pi / (abs(blocks * mean - centre) + reach + 9 * width)
    y = np.arange(step, 7 / width, step)
    waves = np.cumprod(np.broadcast_to(np.exp(1j * step * information), (len(y), len(density))), 0)
    grams = np.stack([waves @ (row * rows).T for row in rows], axis=1)
    terms = np.linalg.det(grams) ** blocks * np.exp(-1j * y * centre - (y * width) ** 2 / 2)
    total = 0.5 + terms.real.sum()
    return total * step * width * math.sqrt(2 / np.pi)


def tilt_to(forecast: Forecast, margin: float) -> Window:
    """The tilt alone, centred this far above outage."""
    goal = (forecast.nats + margin) / forecast.rounds
    z = forecast.law.strength(goal)
    return Window(z, forecast.law.tilted(z), goal * forecast.blocks)


def _rungs(forecast: Forecast) -> int:
    typical = forecast.steps_at(forecast.rounds * forecast.law.mean - forecast.nats)
    return math.ceil(max(typical, min(8, forecast.steps[-1]))) + 1


def rung_of(forecast: Forecast, shift: float = 0) -> Array:
    """For each margin of the forecast's grid, the nearest window of the ladder."""
    return np.clip(np.rint(forecast.steps + shift), 0, _rungs(forecast) - 1).astype(int)


@lru_cache(maxsize=64)
def ladder(forecast: Forecast) -> tuple[Window, ...]:
    """A window at each step of the forecast's grid. The last stands for all typical channels."""
    law, windows = forecast.law, []
    for step in range(_rungs(forecast) - 1):
        below, margin, above = forecast.margin_at(np.array([-0.5, 0, 0.5]) + step)
        width = _WIDTH * (above - below) * forecast.blocks / forecast.rounds
        window = tilt_to(forecast, margin)
        assert window.tilt
        accepted = _acceptance(
            window.tilt.polynomials, law.information, forecast.blocks, window.centre, width
        )
        if accepted > 1e-6:
            # The last try is kept whatever the window says.
            floor = max(1 - accepted, 0) ** (TRIES - 1)
            window = window._replace(width=width, gain=(1 - floor) / accepted, floor=floor)
        windows.append(window)
    return (*windows, TRUE_CHANNEL)


def shares(forecast: Forecast, log_probability: Array) -> Array:
    """How to spread draws over the ladder, for events that fall so over the forecast's grid.

    A real search errs on somewhat better channels than the forecast's, and a structured lattice
    may err anywhere. So the shares are shifted up and flattened, and a part is spread evenly.
    """
    count, nearest = _rungs(forecast), rung_of(forecast, _LATE)
    if not np.isfinite(log_probability.max()):
        return np.full(count, 1 / count)
    events = np.bincount(nearest, np.exp(log_probability - log_probability.max()), count)
    flattened = events**_FLATTENING
    return (1 - _EVEN_SHARE) * flattened / flattened.sum() + _EVEN_SHARE / count


def pick_by(chances: Array, rng: np.random.Generator) -> Array:
    """A place in each row, drawn in proportion to its entry."""
    sums = chances.cumsum(axis=1)
    return (sums[:, :-1] <= sums[:, -1:] * rng.random((len(sums), 1))).sum(axis=1)
