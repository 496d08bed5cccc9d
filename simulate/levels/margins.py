"""The fade margin as a score: by how many dB all channels could fade before an event begins.

Its levels are the same event at lower SNRs, where each way to fail has much the same share as at
this one. Levels of the information itself can lose a way on which that falls late.
"""

from collections.abc import Callable

import numpy as np

from dmtkit._support.arrays import Array


def fade_margins(
    excess: Callable[[Array | float], Array], span: tuple[float, float], halvings: int, least: float
) -> Array:
    """Where each draw's `excess` passes 0 as its fade grows, by bisection and then interpolation.

    The excess tends to `least`. A draw that is under 0 from the start lies 1 dB before the span.
    """
    above, width = excess(span[0]), span[1] - span[0]
    fade, below, fails = np.full(len(above), span[0], float), np.full(len(above), least), above < 0
    for _ in range(halvings):
        width /= 2
        found = excess(fade + width)
        holds = found >= 0
        fade += width * holds
        above, below = np.where(holds, found, above), np.where(holds, below, found)
    between = above.clip(0) / np.maximum(above - below, 1e-300)
    return np.where(fails, span[0] - 1, fade + width * between)
