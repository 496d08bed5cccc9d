"""The score that leads the sampler `levels` to a coded link's errors: what its symbols carry."""

import math

import numpy as np

from dmtkit._support.arrays import Array
from simulate.coded.loop import word_parts
from simulate.coded.through_arrays import versions_of
from simulate.engine.point import Score
from simulate.fading.scoring import few_blocks, scored_channel
from simulate.link import Link
from simulate.qam.layout import Layout, layout_of
from simulate.qam.sampler.scores import Use, score_of

_STEPS = 60
_SLOW_SHARE = 0.25


def _bits_carried(layout: Layout, sinr: Array) -> Array:
    """Roughly, for a symbol of Q bits: the lesser of Q and log2(1 + SINR), with a round corner.

    A share of it nears Q only as 1 / SINR does 0. Else nothing would lead from one deep fade
    towards a second, since all strong blocks would look alike.
    """
    choices, width = layout.alphabet.points.shape
    Q = math.log2(choices) * 2 / width
    capacity = np.log2(1 + sinr) / Q
    quick = capacity / (1 + capacity ** (Q + 3)) ** (1 / (Q + 3))
    return (1 - _SLOW_SHARE) * quick + _SLOW_SHARE * sinr / (sinr + 2 ** (Q / 2) - 1)


def information_score(
    link: Link, snr_db: float, rounds: int, is_joint: bool, importance: Array | None
) -> Score:
    """Each round of each block counts by its length, and the importance of its bits.

    Chase combining detects all copies together. A few of a wideband round's blocks stand for all.
    """
    layout, grid, blocks = layout_of(link), link.grid, few_blocks(link)
    groups = np.arange(grid.groups) if blocks is None else blocks[:: grid.together] // grid.together
    firsts = [each[0] // grid.blocks * len(groups) for each in grid.channels]

    def uses(index: int, k: int) -> list[Use]:
        first, columns = (firsts[index] + k) * grid.together, range(layout.basis.shape[2])
        return [(first + t % grid.together, t, index, grid.powers[index]) for t in columns]

    weights, places = np.ones((rounds, len(groups))), range(len(groups))
    if importance is not None:
        of_bits = importance[word_parts(link, rounds)]
        for l, sent in enumerate(versions_of(link)[1][:rounds]):
            weights[l] = of_bits[sent].reshape(grid.groups, -1).mean(axis=1)[groups]
    if grid.repeats:
        codewords = [
            (weights[0, k], [x for l in range(rounds) for x in uses(l, k)]) for k in places
        ]
    else:
        codewords = [
            (grid.shares[l] * weights[l, k], uses(l, k)) for l in range(rounds) for k in places
        ]
    of_white = scored_channel(link, snr_db, rounds, blocks)
    return score_of(link, snr_db, of_white, codewords, _bits_carried, _STEPS * is_joint)
