"""The equally likely sides of a received vector, among which a coded frame leans.

Sides 1 and 3 have the opposite noise. Where symbols disturb each other, sides 2 and 3 also negate
every second symbol, by its scrambling. That decides whether two of them add up or cancel, which on
a strong and nearly singular channel matters far more than the noise.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dmtkit._support.arrays import Array
from simulate._kernels.memory import kept_array
from simulate.coded.loop import CodedLoop, word_parts
from simulate.coded.through_arrays import versions_of
from simulate.engine._leaning import flip
from simulate.engine.leaning import Losses
from simulate.engine.point import Frames
from simulate.link import Link, Rule
from simulate.qam.layout import layout_of


def _negate_symbols(link: Link, sent: Array, chosen: Array) -> None:
    """In the chosen ones of the first vectors. A symbol's first bits are its signs."""
    assert link.fec
    layout, first = layout_of(link), link.fec.sizes[0]
    bits, width = layout.modulation.bits, layout.modulation.width
    symbol, place = np.divmod(np.arange(layout.size * bits), bits * width)
    for bit in np.flatnonzero((symbol % 2 == 1) & (place < width)):
        sent[:, first + bit :: len(symbol)][:, : chosen.shape[1]] ^= chosen


def losses_by_side(
    loop_of: Callable[[Frames], CodedLoop], frames: Frames, rule: Rule, rounds: Sequence[int]
) -> list[Losses]:
    """The nats that this detector's LLRs lack after each of these rounds, if it is compiled."""
    loops = [loop_of(frames)]
    if not loops[0].is_compiled(rule):
        return []
    link, each = loops[0].link, list[Losses]()
    layout, bits = layout_of(link), len(versions_of(link)[0])
    width = layout.size * layout.modulation.bits
    if not layout.is_orthogonal(1):
        negated = replace(frames, sent=frames.sent.copy())
        _negate_symbols(link, negated.sent, np.ones((1, bits // width), np.int8))
        loops.append(loop_of(negated))
    for l in range(1, max(rounds) + 1):
        if l == 1 or link.repeats:
            sides = kept_array((2 * len(loops), len(frames.sent), bits), np.float32)
        if l in rounds or not link.repeats:
            for loop, pair in zip(loops, np.split(sides, len(loops)), strict=True):
                loop.write_losses(rule, l - 1, pair)
        each.append(Losses(sides, word_parts(link, l), width))
    return [each[l - 1] for l in rounds]


def turn_to(link: Link, frames: Frames, sides: Array) -> None:
    """Under Chase combining a vector has all of its copies."""
    signs, uses, start = 1 - 2 * (sides & 1), layout_of(link).basis.shape[2], 0
    for index, length in enumerate(link.grid.lengths):
        flip(frames.noise, index, signs[:, start : start + length // uses], uses)
        start += 0 if link.repeats else length // uses
    if sides.max() > 1:
        _negate_symbols(link, frames.sent, sides >> 1)
