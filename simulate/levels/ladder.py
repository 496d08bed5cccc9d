"""Levels of a score that falls on bad channels, and the runs that descend them.

The draws under one level are copied, and moved without leaving it. The share of them that lies
under the next level estimates its conditional probability. With levels and moves that are fixed
beforehand, the product of those shares is unbiased, whatever the score.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.gaussians import gaussians
from simulate._kernels.halting import end_if_halted
from simulate.levels._moves import Mover, keep_under

KEPT_SHARE = 1 / 3
_STEPS = 3.0 ** -np.arange(32)
_WIDTHS = 3  # of a move: all inputs, a quarter of them, or one
_TRIAL_MOVES, _LEAST_MOVES, _MOST_MOVES = 8, 4, 12
_MENU_LENGTH, _EVEN_SHARE = 256, 0.1
_CACHED_INPUTS, _LEAST_TOGETHER = 2**15, 32  # of the draws that are moved and scored at once


class Terrain(NamedTuple):
    score: Callable[[Array], Array]  # of n x inputs complex numbers of variance 1
    reach: Array  # how much longer each input's steps may be than those of the strongest
    # A quicker score for one level. What it puts under a level must lie under all higher ones.
    near: Callable[[Any, Array], Array] | None = None
    blocks: tuple[int, int] = 1, 0  # how many like blocks the inputs begin with, and their size

    def strata(self, levels: Sequence["Level"], white: Array) -> Array:
        """How many of these levels each draw lies under, as `descend` would find."""
        tops = np.array([level.top for level in levels])
        if not self.near:
            return np.searchsorted(-tops, -self.score(white))
        least, most = np.zeros(len(white), int), np.full(len(white), len(tops))
        while (is_open := least < most).any():
            middle = np.minimum((least + most) // 2, len(tops) - 1)
            is_under = self.near(tops[middle], white) < tops[middle]
            least = np.where(is_open & is_under, middle + 1, least)
            most = np.where(is_open & ~is_under, middle, most)
        return least


class Level(NamedTuple):
    top: float  # the draws under it are kept
    mass: float  # their probability, by the pilot run
    menu: Array  # the kinds of move, each as often as it is to be picked
    moves: int


class Draws(NamedTuple):
    """Those of some runs that lie under one level."""

    white: Array  # runs x count x inputs
    scores: Array  # runs x count
    mass: Array  # each run's estimate of the probability under that level


def _true_draws(terrain: Terrain, runs: int, count: int, rng: np.random.Generator) -> Draws:
    white = gaussians(rng, (runs * count, 2 * len(terrain.reach))).view(complex)
    scores = terrain.score(white).reshape(runs, count)
    return Draws(white.reshape(runs, count, -1), scores, np.ones(runs))


def evenly_among(chosen: Array, count: int, rng: np.random.Generator) -> Array:
    """For each row, so many places where it is True, each about as often as the others."""
    found = np.maximum(chosen.sum(axis=1, keepdims=True), 1)
    ranks = (np.arange(count) + rng.random((len(chosen), 1))) * found // count
    return np.take_along_axis(np.argsort(~chosen, axis=1, kind="stable"), ranks.astype(int), 1)


def _split(draws: Draws, top: float, rng: np.random.Generator) -> Draws:
    """Copies of those under the level. A run that has none goes on with a mass of 0."""
    under = draws.scores < top
    copies = np.arange(len(under))[:, None], evenly_among(under, under.shape[1], rng)
    return Draws(draws.white[copies], draws.scores[copies], draws.mass * under.mean(axis=1))


def _moves(
    terrain: Terrain, draws: Draws, level: Level, mover: Mover
) -> Iterator[tuple[Array, Array, Array]]:
    """Moves the draws in place. Before each move it gives the kinds, inputs and scores."""
    white, scores = draws.white.reshape(draws.scores.size, -1), draws.scores.ravel()
    moved, size = np.empty_like(white), max(_CACHED_INPUTS // white.shape[1], _LEAST_TOGETHER)
    kinds, theirs = np.empty(len(white), np.int32), np.empty(len(white))
    for _ in range(level.moves):
        for some in (slice(start, start + size) for start in range(0, len(white), size)):
            end_if_halted()
            kinds[some] = mover.propose(
                white[some].view(float), level.menu, moved[some].view(float)
            )
            theirs[some] = terrain.score(moved[some])
        yield kinds, moved, theirs
        keep_under(level.top, white.view(float), scores, moved.view(float), theirs)


def _move(terrain: Terrain, draws: Draws, level: Level, mover: Mover) -> None:
    """Like blocks also swap. Or else a run would keep the weak blocks that it began with."""
    if terrain.blocks[0] > 1:
        white = draws.white.reshape(draws.scores.size, -1)
        moved, scores = np.empty_like(white), draws.scores.ravel()
        mover.swap(white.view(float), *terrain.blocks, moved.view(float))
        theirs = np.ascontiguousarray(terrain.score(moved))
        keep_under(level.top, white.view(float), scores, moved.view(float), theirs)
    for _ in _moves(terrain, draws, level, mover):
        pass


def _mover(terrain: Terrain, rng: np.random.Generator) -> Mover:
    return Mover(_STEPS, terrain.reach, rng)


def descend(
    terrain: Terrain, levels: Sequence[Level], runs: int, count: int, rng: np.random.Generator
) -> Iterator[Draws]:
    """Independent runs of so many draws each: the true ones, and then those under each level."""
    draws, mover = _true_draws(terrain, runs, count, rng), _mover(terrain, rng)
    yield draws
    for level in levels:
        if terrain.near:
            terrain = terrain._replace(score=partial(terrain.near, level.top))
            scores = terrain.score(draws.white.reshape(runs * count, -1))
            draws = draws._replace(scores=scores.reshape(runs, count))
        draws = _split(draws, level.top, rng)
        _move(terrain, draws, level, mover)
        yield draws


def _tuned(terrain: Terrain, draws: Draws, trial: Level, mover: Mover) -> Level:
    """Each kind's share follows how far it gets: half in the scores' ranks, and half in the inputs.

    There are about as many moves as would make the ranks independent if their gains added up.
    """
    (white,), (scores,), size = draws.white, draws.scores, _WIDTHS * len(_STEPS)
    ordered, tried, gains = np.sort(scores), np.full(size, 1e-9), np.zeros((2, size))
    for kinds, moved, theirs in _moves(terrain, draws, trial, mover):
        ranks = np.searchsorted(ordered, [scores, theirs]) / len(scores)
        # Independent ranks have a mean squared distance of 1/6.
        each = 6 * np.square(ranks[1] - ranks[0]), np.square((moved - white).view(float)).sum(1)
        gains += [np.bincount(kinds, x * (theirs < trial.top), size) for x in each]
        tried += np.bincount(kinds, minlength=size)
    gains /= tried
    worth = np.square(gains) + 1e-300
    shares = (1 - _EVEN_SHARE) * (worth / worth.sum(axis=1, keepdims=True)).mean(axis=0)
    shares += _EVEN_SHARE * tried / tried.sum()
    menu = np.searchsorted(shares.cumsum(), (np.arange(_MENU_LENGTH) + 0.5) / _MENU_LENGTH)
    moves = math.ceil(min(1 / (shares @ gains[0] + 1e-9), _MOST_MOVES))
    return trial._replace(menu=menu.astype(np.int32), moves=max(moves, _LEAST_MOVES))


def survey(
    terrain: Terrain, count: int, rng: np.random.Generator, goal: float = -math.inf
) -> Iterator[tuple[Level, Draws]]:
    """A pilot run. It gives the true draws, under a level at infinity, then those under each.

    It ends where scores under `goal` are common, or where all draws have one score.
    """
    draws, mover, steps = _true_draws(terrain, 1, count, rng), _mover(terrain, rng), 3
    yield Level(math.inf, 1, np.zeros(0, np.int32), 0), draws
    while (top := np.sort(draws.scores[0])[int(KEPT_SHARE * count)]) >= goal:
        if not (higher := draws.scores[draws.scores > draws.scores.min()]).size:
            return
        top = max(top, higher.min())  # past a tie
        if top == goal:
            return
        draws = _split(draws, top, rng)
        every_kind = np.arange(_WIDTHS * steps, dtype=np.int32)
        level = Level(float(top), float(draws.mass[0]), every_kind, _TRIAL_MOVES)
        level = _tuned(terrain, draws, level, mover)
        _move(terrain, draws, level, mover)
        # The next level also tries steps that are shorter than any that did well here.
        steps = min(int(np.quantile(level.menu, 0.8)) // _WIDTHS + 3, len(_STEPS))
        yield level, draws
