"""A link's outage: exact where a form is known, and sampled otherwise.

No sample depends on a seed of the user's, so all runs of a link with one effort agree on it.
"""

import math
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from dmtkit._support.arrays import Array
from dmtkit.outage import Reception
from simulate.fading.drift import stacked_law
from simulate.fading.fades import FadeMixture, fades_of
from simulate.fading.frame_channel import channel_of, white_channel_of
from simulate.fading.front_end import gain_at, information
from simulate.fading.scoring import few_blocks
from simulate.fading.weak import MOST_STACKED, below, graded_channels, weak_channels
from simulate.levels.below import Below
from simulate.levels.ladder import KEPT_SHARE, Terrain
from simulate.link import Link
from simulate.link.imperfections import interference_db

# Sampling ends at the first relative standard error, or at the second after so many draws.
_FINE, _ENOUGH, _MANY_DRAWS = 0.01, 0.02, 20_000
_WEIGHTED_BATCH, _PLAIN_BATCH, _LEAST_DRAWS = 4000, 20_000, 250
_MOST_MATRICES, _MOST_PLAIN_ENTRIES = 10**6, 8 * 10**6
_ENTRY_WORK, _LOG_WORK = 0.02, 0.04  # of each entry of a channel, and of each matrix
_MOVE_WORK, _INPUT_WORK = 0.1, 0.005  # of a move between levels, and of each of its inputs
_RUNS, _RUN_DRAWS, _MOST_WORK = 24, 250, 2e7
_MATRICES_A_BATCH = 64_000  # so that an interrupt is soon answered
# Fitting a mixture to b blocks takes the work of so many draws of one, and this times b^2 more.
_FIT_DRAWS, _FIT_WORK = 2500, 125
# With a larger relative error there are under ten effective draws, too few to know even that.
_WORST = 1 / 3
_GLANCED_ENTRIES, _CACHED_MATRICES = 2**22, 8000
_NORMAL_BLOCKS = 32  # from so many in a round, their information is about normal


class Outage(NamedTuple):
    value: float
    error: float  # its standard error, which is 0 only if it is exact

    def if_known(self) -> "Outage":
        return self if self.error <= _WORST * self.value or not self.value else UNKNOWN

    def if_seen(self) -> "Outage":
        return self.if_known() if self.value else UNKNOWN


UNKNOWN = Outage(math.nan, math.nan)


class Effort(NamedTuple):
    """What a sampled value may cost."""

    # In nominal microseconds. It is counted and not timed, so any machine gets the same value.
    work: float = math.inf
    seconds: float = math.inf
    level: float = 0  # if positive, it is enough to know on which side of this the value lies


FULL = Effort()


def matrix_work(M: int, N: int) -> float:
    """Of one weighted draw of a matrix, as measured from 1 x 4 to 4 x 16."""
    return 1 + min(M, N) * (min(M, N) - 1) * max(M, N) ** 2 / 14


def draw_work(link: Link, rounds: int) -> float:
    """Of one weighted draw of these rounds. Those that drift are also weighed as one stack."""
    stacks = link.blocks * matrix_work(link.M, link.N * rounds) * link.has_memory
    return link.grid.channel_count(rounds) * matrix_work(link.M, link.N) + stacks


def until_precise(
    batch: Callable[[int], Array], size: int, most: float, effort: Effort, enough: float = 0
) -> Outage:
    """The mean of what `batch` gives for up to `size` draws at a time, and `most` in all."""
    count, total, squares, deadline = 0, 0.0, 0.0, time.monotonic() + effort.seconds
    scale = 0.0  # keeps the squares of tiny weights from underflowing
    size = int(min(size, most))
    while len(values := batch(size)):
        scale = scale or float(values.max())
        values = values / (scale or 1)
        count, total, squares = count + size, total + values.sum(), squares + float(values @ values)
        value = total / count
        error = math.sqrt(max(squares / count - value**2, 0) / count) or 1 / count
        found = Outage(min(value * scale, 1), error * (scale or 1))
        is_precise = error <= value * (enough or (_FINE if count < _MANY_DRAWS else _ENOUGH))
        is_clear = effort.level and abs(found.value - effort.level) > 5 * found.error
        if is_precise or is_clear or count >= most or time.monotonic() > deadline:
            break
    return found if count else UNKNOWN


def _weighted(
    link: Link, snr_db: float, rounds: int, reception: Reception, effort: Effort
) -> Outage:
    nats, blocks = link.rate_at(snr_db) * math.log(2), reception.draws
    drift, rng = channel_of(link).drift, np.random.default_rng(0)
    threshold = nats * link.blocks / reception.repeats
    aims = [below(threshold, 1, blocks)]
    if not link.grid.is_even:
        mixture = graded_channels(link, snr_db, [link.grid.channel_count(rounds)])
        blocks = link.grid.channel_count()
    elif drift.rho and reception.layers == 1:
        mixture = weak_channels(link, snr_db, aims)
    else:
        law = stacked_law(reception.law, drift, reception.layers)
        gain = reception.boost * gain_at(link, snr_db)
        mixture = FadeMixture(fades_of(law, gain, nats / link.L), aims)

    def batch(count: int) -> Array:
        channel, each, density = mixture.draw(count, blocks, rng)
        if link.grid.is_even:
            fails = each.sum(axis=1) < threshold
        else:
            fails = information(link, snr_db, channel)[:, rounds - 1] < link.rate_at(snr_db)
        return np.divide(1, density, out=np.zeros(count), where=fails)

    most = min(effort.work / draw_work(link, rounds) / reception.layers, _MOST_MATRICES / blocks)
    return until_precise(batch, min(_WEIGHTED_BATCH, _MATRICES_A_BATCH // blocks), most, effort)


def _plain(link: Link, snr_db: float, rounds: int, effort: Effort) -> Outage:
    rng, channel = np.random.default_rng(0), channel_of(link)

    def batch(count: int) -> Array:
        bits = information(link, snr_db, channel.draw(count, rng))
        return (bits[:, rounds - 1] < link.rate_at(snr_db)) + 0.0

    entries = min(effort.work / (6 * _ENTRY_WORK), _MOST_PLAIN_ENTRIES)
    most = min(entries // channel.entries + 1, _MOST_MATRICES)
    if known := channel.realisations:
        most = min(most, max(10 * known ** link.grid.channel_count(rounds), 1000))
    size = min(_PLAIN_BATCH, 10 * _MATRICES_A_BATCH // channel.count + link.is_wideband)
    value, error = until_precise(batch, size, most, effort)
    if known:  # the user's channels are themselves a sample of a law
        error = math.hypot(error, math.sqrt(value * (1 - value) / known))
    return Outage(value, error)


def _by_levels(link: Link, snr_db: float, rounds: int, effort: Effort) -> Outage:
    """On a wide band the levels are those of some blocks, and all blocks decide at the end."""
    rng, channel, rate = np.random.default_rng(0), white_channel_of(link), link.rate_at(snr_db)
    blocks, count = few_blocks(link), link.grid.channel_count(rounds) // link.grid.blocks
    some, width = channel.on(count, blocks), link.grid.blocks if blocks is None else len(blocks)

    def over_rate(of_white: Callable[[Array], Array], width: int, white: Array) -> Array:
        parts = np.array_split(white, -(-len(white) * count * width // _CACHED_MATRICES))
        bits = [information(link, snr_db, of_white(x), width=width) for x in parts if len(x)]
        return np.vstack(bits)[:, rounds - 1] - rate

    rough = partial(over_rate, some, width)
    margin = partial(over_rate, channel.of_white, link.grid.blocks)
    # The scores that the effort allows. The pilot run may take a third, at 16 for a level's draw.
    entries = link.N * link.M * (1 + len(interference_db(link.interferers)))
    work = count * width * (_LOG_WORK + _ENTRY_WORK * entries) + _INPUT_WORK * channel.inputs
    scores = min(effort.work, _MOST_WORK) / (work + _MOVE_WORK)
    most, terrain = int(scores / (3 * 16 * _RUN_DRAWS)), Terrain(rough, channel.reach)
    if effort.level:  # no more levels than lead well past that probability, and few draws
        most, scores = math.ceil(math.log(effort.level, KEPT_SHARE)) + 3, 0
    below = Below(terrain, _RUN_DRAWS, rng, most) if most else None
    if below and effort.level and below.levels and not below.is_reached:
        return UNKNOWN
    if not (below and below.levels and below.is_reached):
        return _plain(link, snr_db, rounds, effort).if_seen()
    if blocks is not None:  # no level may cut off a channel that the other blocks put in outage
        allowance = 4 * np.sqrt(np.square(rough(below.last) - margin(below.last)).mean())
        below.levels = [level for level in below.levels if level.top > allowance]
        terrain = Terrain(margin, channel.reach, lambda _, white: rough(white))
    each = below.scores_a_draw + channel.count / (count * width)
    draws = int(np.clip(scores / each / _RUNS, 20, _RUN_DRAWS))
    runs = max(scores / each / draws, _RUNS)
    found = until_precise(
        lambda n: below.runs(n, draws, rng, terrain), _RUNS, runs, effort, _ENOUGH
    )
    return found.if_seen()


@lru_cache(maxsize=4096)
def outage_of(link: Link, snr_db: float, rounds: int, effort: Effort = FULL) -> Outage:
    """NaN if this effort does not reach it."""
    if not math.isnan(exact := link.outage(snr_db, rounds)):
        return Outage(exact, 0.0)
    if not effort.work:
        return UNKNOWN
    # Outage falls with each round, so it is no easier to reach than the one before.
    is_limited = rounds > 1 and effort.work < math.inf
    if is_limited and math.isnan(outage_of(link, snr_db, rounds - 1, effort).value):
        return UNKNOWN
    if not link.has_white_inputs or (link.law and not link.law.fades):
        return _plain(link, snr_db, rounds, effort)
    if not (link.law and link.has_known_protocol):
        return _by_levels(link, snr_db, rounds, effort)
    protocol = (link.scope, link.combining.name, link.blocks)
    reception = Reception.of(link.M, link.N, rounds, *protocol, link.law)
    blocks, work = link.grid.channel_count(rounds), draw_work(link, rounds)
    is_affordable = (
        effort.work >= max(_FIT_DRAWS / blocks, _LEAST_DRAWS) * work + _FIT_WORK * blocks**2
    )
    if is_affordable and reception.layers * link.N <= MOST_STACKED:
        return _weighted(link, snr_db, rounds, reception, effort).if_known()
    return _by_levels(link, snr_db, rounds, effort)


@lru_cache(maxsize=4096)
def outage_is_below(link: Link, snr_db: float, level: float) -> bool:
    """After round L, for a level of 1e-4 to 1e-3. A glance at the information mostly settles it.

    Even with one antenna and one block, under 2e-4 lies eight deviations below its mean.
    """
    if math.isnan(link.outage(snr_db, link.L)):
        rng, channel = np.random.default_rng(0), channel_of(link)
        size = min(max(_GLANCED_ENTRIES // channel.entries, 1), _LEAST_DRAWS)
        draws = (channel.draw(size, rng) for _ in range(min(_LEAST_DRAWS // size, 32)))
        margins = np.hstack([information(link, snr_db, x)[:, -1] for x in draws])
        margins -= link.rate_at(snr_db)
        if link.blocks >= _NORMAL_BLOCKS:
            return bool(margins.mean() > -special.ndtri(level) * margins.std())
        if (is_far := margins.mean() > 8 * margins.std()) or (margins < 0).sum() > 5:
            return bool(is_far)
    return not outage_of(link, snr_db, link.L, Effort(level=level)).value >= level
