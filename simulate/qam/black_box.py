"""The user's own detector on a QAM link: what it gets, and what it must give."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit.fading import standard_channels
from simulate.engine.black_box import answer_of, as_numbers
from simulate.engine.point import Frames
from simulate.link import Link, Rule
from simulate.link.own import required_names
from simulate.qam.equivalent import equivalent_of
from simulate.qam.layout import layout_of
from simulate.qam.modulation import Points, bits_of

_DIGEST_FRAMES, _DIGEST_SNR_DB = 1000, (0, 30)


def _as_levels(answer: object, count: int, link: Link) -> Array:
    model, modulation = equivalent_of(layout_of(link)), layout_of(link).modulation
    symbols = as_numbers(answer, (count, model.size), "symbols")
    if isinstance(link.modulation, Points):
        return model.sliced(symbols)
    if model.is_complex and modulation.width == 2 and symbols.dtype.kind != "c":
        raise ValueError(f"it gave real numbers, and must give complex {link.modulation} symbols")
    if modulation.levels > 2 and (symbols.real[:64] % 2 == 1).all():
        raise ValueError("it gave +-1, +-3 and so on, and the symbols must have mean energy 1")
    return model.sliced(symbols)


def _bits_a_vector(link: Link) -> int:
    return link.dimension * bits_of(link.modulation) // layout_of(link).modulation.width


def _as_llrs(answer: object, count: int, link: Link) -> Array:
    llrs = as_numbers(answer, (count, _bits_a_vector(link)), "LLRs")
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
    prior: Array | None = None,
) -> Array:
    """What the rule's detector makes of l rounds, as `read` takes it."""
    assert rule.detector
    name, function = rule.detector
    y, H = equivalent_of(layout_of(link)).system(frames, gain, l)
    if link.fec and (rule.passes > 1 or "prior" in required_names(function)[3:]):
        known = np.zeros((len(y), _bits_a_vector(link))) if prior is None else prior.astype(float)
        function = partial(function, prior=known)
    return answer_of(
        f"the detector {name}",
        partial(function, y, H, 1.0),
        lambda answer: np.array(read(answer, len(frames.sent), link)),
    )


detected_levels, detected_llrs = partial(_answer, _as_levels), partial(_answer, _as_llrs)


def fixed_answers(link: Link, rule: Rule) -> tuple[Array, Array]:
    """Twice, to frames that never change."""
    rng, count, layout = np.random.default_rng(0), _DIGEST_FRAMES, layout_of(link)
    channel = standard_channels(rng, (count, layout.blocks.max() + 1, link.N, link.streams))
    channel *= 10 ** (np.linspace(*_DIGEST_SNR_DB, count)[:, None, None, None] / 20)
    choices, width = layout.alphabet.points.shape
    sent = rng.integers(choices, size=(count, link.dimension // width))
    noise = rng.normal(0, 0.5**0.5, (count, *layout.columns.shape, 2 * link.N))
    twice = Frames(*(np.concatenate([x, x]) for x in (sent, channel, noise, np.ones(count))))
    if link.fec:  # whole numbers, since the last digits may differ between machines
        answers = np.rint(detected_llrs(link, 1 / link.streams, twice, 1, rule).clip(-9, 9)) + 0.0
    else:
        answers = detected_levels(link, 1 / link.streams, twice, link.L, rule)
    return answers[:count], answers[count:]
