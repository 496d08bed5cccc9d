"""The frames of a QAM link as arrays, for training a detector or for a loop of one's own."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support import checks
from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.engine.point import Frames, Point
from simulate.engine.simulation import simulation_of
from simulate.fading.draws import gain_at
from simulate.link import limits
from simulate.qam.codes.space_time import SpaceTimeCode, layout_of
from simulate.qam.equivalent import equivalent_of
from simulate.study.job import by_key
from simulate.study.study import LINK_KEYS, READING_KEYS, make_study
from simulate.sweeps.opening import announce_channels
from simulate.sweeps.settings import choose_sampler

_KEYS = (
    *(key for key in LINK_KEYS if key != "fec"),
    *READING_KEYS,
    "snr_db",
    "ebn0_db",
    "sampler",
    "seed",
)
_LARGEST_BATCH = 10**6


class Batch(NamedTuple):
    y: Array  # n x rows
    H: Array  # n x rows x symbols
    symbols: Array  # n x symbols
    weight: Array  # n


def _in_sizes(point: Point, size: int) -> Iterator[Frames]:
    """The point's frames in their order, whatever the size of its own batches."""
    waiting: list[Frames] = []
    for index in itertools.count():
        waiting.append(point.frames(index))
        while sum(len(frames.sent) for frames in waiting) >= size:
            joined = Frames(*map(np.concatenate, zip(*waiting, strict=True)))
            yield joined.part(0, size)
            waiting = [joined.part(size, len(joined.sent))]


def batches(
    *, size: int | None = None, count: int | None = None, rounds: int | None = None, **link: Any
) -> Iterator[Batch]:
    """The frames that `sweep` runs on a QAM link at one SNR, as your own detector gets them.

    In each, y = H x + noise. The symbols x have mean energy 1, the noise has variance 1, and H
    holds the SNR, the space-time code and the rounds. With pilots, H is the receiver's estimate.

    Args:
        size: Frames in a batch (2000, or fewer for a large code).
        count: How many batches (no end).
        rounds: How many rounds have been received (L).
        **link: The link's keywords as for `sweep`, with one `snr_db` or `ebn0_db`, and `sampler`
            and `seed`. The default `code` is "vblast". Train on another seed than you test on.

    Returns:
        An iterator of named tuples (y, H, symbols, weight). Under the true law, the mean of any
        quantity is the mean of weight times it. Under the sampler "plain" all weights are 1.

    Example:
        >>> import simulate
        >>> y, H, x, weight = next(simulate.batches(M=2, N=3, snr_db=40, size=20_000))
        >>> wrong = abs(simulate.detect(y, H) - x).max(axis=1) > 0.1
        >>> H.shape, bool(2e-11 < (weight * wrong).mean() < 6e-11)
        ((20000, 3, 2), True)
    """
    options = {"code": "vblast"} | by_key(link, "option", _KEYS)
    study = make_study(options | {"decoders": "dfe"})
    if not isinstance(study.link.code, SpaceTimeCode):
        raise InputError("batches are of QAM symbols; give a code such as vblast")
    if len(study.snr_db) > 1:
        raise InputError("batches are of one SNR; give one snr_db or ebn0_db")
    usual, (snr_db,) = study.link.family.batch_size, study.snr_db
    size = checks.whole("size", usual if size is None else size, 1, _LARGEST_BATCH)
    count = None if count is None else checks.whole("count", count, 0, limits.MAX_FRAMES)
    heard = checks.whole("rounds", study.link.L if rounds is None else rounds, 1, study.link.L)
    announce_channels([study])
    sampler, nothing = choose_sampler(study.link, snr_db, study.sampler), np.zeros(0)
    point = simulation_of(study.link).point(
        link=study.link,
        snr_db=snr_db,
        sampler=sampler,
        seed=study.seed,
        shaping=nothing,
        generator=nothing,
    )
    model, gain = equivalent_of(layout_of(study.link)), gain_at(study.link, snr_db)
    return (
        Batch(*model.system(frames, gain, heard), model.symbols(frames.sent), frames.weight)
        for frames in itertools.islice(_in_sizes(point, size), count)
    )
