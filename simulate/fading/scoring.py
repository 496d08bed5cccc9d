"""The channel on which the sampler `levels` scores a frame, from that frame's white inputs."""

from collections.abc import Callable

import numpy as np

from dmtkit._support.arrays import Array
from simulate.fading.frame_channel import white_channel_of
from simulate.fading.front_end import front_end_of, gain_at
from simulate.link import Link

_LEAST_GROUPS, _MOST_GROUPS, _GROUPS_A_MODE = 12, 48, 3
_GOLDEN = (5**0.5 - 1) / 2


def few_blocks(link: Link, factor: int = 1) -> Array | None:
    """Some of a wideband round's that stand for all: evenly over the band, and mixed over time.

    None if it has few anyway. Those of one space-time codeword stay together.
    """
    grid, modes = link.grid, white_channel_of(link.perfect).strong_modes
    count = factor * min(max(_GROUPS_A_MODE * modes, _LEAST_GROUPS), _MOST_GROUPS)
    if not link.is_wideband or grid.groups <= count:
        return None
    across, places = min(grid.subcarriers, grid.blocks), np.arange(count) + 0.5
    symbols = (places * _GOLDEN % 1 * (grid.blocks // across)).astype(int)
    groups = (symbols * across + (places * across / count).astype(int)) // grid.together
    return np.add.outer(grid.together * groups, np.arange(grid.together)).ravel()


def scored_channel(
    link: Link, snr_db: float, rounds: int, blocks: Array | None = None
) -> Callable[[Array], Array]:
    """It gives these blocks of the channels of the first rounds, as the link's grid counts them.

    An estimate E of H is scored as the known channel a E / sqrt(1 + g |H - E|^2 / N), where a E is
    the part of H along E. That is about as good to a receiver that believes E.
    """
    channel, known = white_channel_of(link.perfect), link.perfect.grid
    true = channel.on(known.channel_count(rounds) // known.blocks, blocks)
    if not link.estimates:
        return true
    estimate, gain = front_end_of(link, snr_db).on(blocks), gain_at(link, snr_db)
    met = [each[0] // known.blocks for each in known.channels[:rounds]]
    width = known.blocks if blocks is None else len(blocks)
    alike = width if link.is_wideband else 1  # the blocks that one estimate covers

    def believed(white: Array) -> Array:
        H = true(white[:, : channel.inputs]).reshape(len(white), -1, width, link.N, link.streams)
        H = H if H.shape[1] == rounds and met == sorted(met) else H.take(met, axis=1)
        E = estimate(H, white[:, channel.inputs :])
        h, e = (
            x.reshape(len(white), -1, alike * link.N * link.streams).view(float) for x in (H, E)
        )
        along, energy = np.vecdot(h, e), np.vecdot(e, e) + 1e-300
        error = np.maximum(np.vecdot(h, h) - 2 * along + energy, 0) / (alike * link.N)
        e *= (np.clip(along / energy, 0.01, 2) / np.sqrt(1 + gain * error))[..., None]
        return e.view(complex).reshape(len(white), -1, link.N, link.streams)

    return believed
