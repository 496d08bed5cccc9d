"""Calls the user's own detector, and checks what it gives."""

import hashlib
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.engine.point import Frames
from simulate.link import Link, Rule
from simulate.link.limits import DetectorError
from simulate.qam.codes.space_time import layout_of
from simulate.qam.equivalent import equivalent_of
from simulate.qam.modulation import Points, bits_of

# A user's function need not be thread-safe, nor safe beside another of theirs.
_one_at_a_time = threading.RLock()
_DIGEST_FRAMES, _DIGEST_SNR_DB = 1000, (0, 30)


def _numbers(answer: object, shape: tuple[int, int], what: str) -> Array:
    """Raises ValueError with what is wrong with it."""
    array = np.asarray(answer)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"it gave {type(answer).__name__}, and must give an array of {what}")
    if array.shape != shape:
        raise ValueError(f"it gave the shape {array.shape}, and must give {shape} {what}")
    if np.isnan(array).any():
        raise ValueError(f"it gave NaN in {np.isnan(array).sum()} entries")
    return array


def _as_levels(answer: object, count: int, link: Link) -> Array:
    model, modulation = equivalent_of(layout_of(link)), layout_of(link).modulation
    symbols = _numbers(answer, (count, model.size), "symbols")
    if isinstance(link.modulation, Points):
        return model.sliced(symbols)
    if model.is_complex and modulation.width == 2 and symbols.dtype.kind != "c":
        raise ValueError(f"it gave real numbers, and must give complex {link.modulation} symbols")
    if modulation.levels > 2 and (symbols.real[:64] % 2 == 1).all():
        raise ValueError("it gave +-1, +-3 and so on, and the symbols must have mean energy 1")
    return model.sliced(symbols)


def _as_llrs(answer: object, count: int, link: Link) -> Array:
    bits = link.dimension * bits_of(link.modulation) // layout_of(link).modulation.width
    llrs = _numbers(answer, (count, bits), "LLRs")
    if llrs.dtype.kind != "f":
        raise ValueError(f"it gave {llrs.dtype}, and a coded link needs LLRs as real numbers")
    return llrs.astype(float).clip(-1e30, 1e30)  # within single precision


def _answer(
    read: Callable[[object, int, Link], Array],
    link: Link,
    gain: float,
    frames: Frames,
    l: int,
    rule: Rule,
) -> Array:
    """What the rule's detector makes of l rounds, as `read` takes it."""
    assert rule.detector
    name, function = rule.detector
    y, H = equivalent_of(layout_of(link)).system(frames, gain, l)
    with _one_at_a_time:
        try:
            answer = function(y, H, 1.0)
        except Exception as error:
            cause = f"it raised {type(error).__name__}: {error}"
            raise DetectorError(f"the detector {name} failed: {cause}") from error
        try:
            return np.array(read(answer, len(frames.sent), link))
        except (ValueError, TypeError, RuntimeError) as error:
            raise DetectorError(f"the detector {name} failed: {error}") from None


detected_levels, detected_llrs = partial(_answer, _as_levels), partial(_answer, _as_llrs)


def digest_of(link: Link, rule: Rule) -> str:
    """A hash of its answers on fixed frames. It is empty if it fails, or answers at random."""
    rng, count, layout = np.random.default_rng(0), _DIGEST_FRAMES, layout_of(link)
    channel = standard_channels(rng, (count, layout.blocks.max() + 1, link.N, link.M))
    channel *= 10 ** (np.linspace(*_DIGEST_SNR_DB, count)[:, None, None, None] / 20)
    choices, width = layout.alphabet.points.shape
    sent = rng.integers(choices, size=(count, link.dimension // width))
    noise = rng.normal(0, 0.5**0.5, (count, *layout.columns.shape, 2 * link.N))
    twice = Frames(*(np.concatenate([x, x]) for x in (sent, channel, noise, np.ones(count))))
    try:
        if link.fec:  # whole numbers, since the last digits may differ between machines
            answers = np.rint(detected_llrs(link, 1 / link.M, twice, 1, rule).clip(-9, 9)) + 0.0
        else:
            answers = detected_levels(link, 1 / link.M, twice, link.L, rule)
    except DetectorError:
        return ""
    first, again = np.split(answers, 2)
    return hashlib.blake2b(first.tobytes(), digest_size=8).hexdigest() * np.array_equal(
        first, again
    )
