"""The frames of a link as arrays, for training a detector or for a loop of one's own."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from simulate.engine.planning import batch_points
from simulate.engine.point import Frames, Point
from simulate.engine.simulation import simulation_of
from simulate.link import limits
from simulate.study.job import by_key
from simulate.study.study import LINK_OPTIONS, READING_KEYS, make_study
from simulate.sweeps.opening import announce_channels
from simulate.sweeps.settings import choose_sampler

_KEYS = (
    *LINK_OPTIONS,
    *READING_KEYS,
    "snr_db",
    "ebn0_db",
    "sampler",
    "seed",
)
_LARGEST_BATCH = 10**6


def _in_sizes(point_of_batch: Callable[[int], Point], size: int) -> Iterator[Frames]:
    """The point's frames in their order, whatever the size of its own batches."""
    waiting: list[Frames] = []
    for index in itertools.count():
        waiting.append(point_of_batch(index).frames(index))
        while sum(len(frames.sent) for frames in waiting) >= size:
            joined = Frames(*map(np.concatenate, zip(*waiting, strict=True)))
            yield joined.part(0, size)
            waiting = [joined.part(size, len(joined.sent))]


def batches(
    *, size: int | None = None, count: int | None = None, rounds: int | None = None, **link: Any
) -> Iterator[Any]:
    """The frames that `sweep` runs at one SNR, as your own detector gets them.

    On a QAM link, y = H x + noise. The symbols x have mean energy 1, the noise has variance 1, and
    H holds the SNR, the space-time code and the rounds. With pilots, H is the receiver's estimate.

    With `code="lattice"`, y = z @ basis + noise. The noise is what the MMSE-DFE front end leaves,
    of variance 1/2 in each dimension, and the basis is reduced unless `reduction` is "none".

    With `fec`, y and H have an axis for a frame's vectors. They carry `bits`, with the labels of
    5G, which are the code's plus `scrambling`. So multiply their LLRs by 1 - 2 scrambling to
    decode.

    Args:
        size: Frames in a batch (2000, or fewer for a large code).
        count: How many batches (no end).
        rounds: How many rounds have been received (L).
        **link: The link's keywords as for `sweep`, with one `snr_db` or `ebn0_db`, and `sampler`
            and `seed`. The default `code` is "vblast". Train on another seed than you test on.
            Here "auto" never takes "levels", whose frames depend on each other.

    Returns:
        An iterator of named tuples (y, H, symbols, weight), (y, basis, z, weight), or
        (y, H, bits, scrambling, message, weight). Under the true law, the mean of any quantity is
        the mean of weight times it. Under the sampler "plain" all weights are 1.

    Example:
        >>> import simulate
        >>> y, H, x, weight = next(simulate.batches(M=2, N=3, snr_db=40, size=20_000))
        >>> wrong = abs(simulate.detect(y, H) - x).max(axis=1) > 0.1
        >>> H.shape, bool(2e-11 < (weight * wrong).mean() < 6e-11)
        ((20000, 3, 2), True)
    """
    options = {"code": "vblast"} | by_key(link, "option", _KEYS)
    study = make_study(options | {"decoders": "mmse" if "fec" in options else "dfe"})
    if len(study.snr_db) > 1:
        raise InputError("batches are of one SNR; give one snr_db or ebn0_db")
    usual, (snr_db,) = study.link.family.batch_size, study.snr_db
    size = checks.whole("size", usual if size is None else size, 1, _LARGEST_BATCH)
    count = None if count is None else checks.whole("count", count, 0, limits.MAX_FRAMES)
    heard = checks.whole("rounds", study.link.L if rounds is None else rounds, 1, study.link.L)
    announce_channels([study])
    simulation = simulation_of(study.link)
    shaping = simulation.shaping(simulation.basis(study))
    point = simulation.point(
        link=study.link,
        snr_db=snr_db,
        sampler=choose_sampler(study.link, snr_db, study.sampler, with_levels=False),
        seed=study.seed,
        shaping=shaping,
        generator=simulation.generator(shaping, snr_db),
    )
    point_of_batch = batch_points(point, study.decoders[0].rules(study.link, snr_db))[1]
    frames = itertools.islice(_in_sizes(point_of_batch, size), count)
    return (point.examples(some, heard) for some in frames)
