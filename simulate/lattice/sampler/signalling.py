"""How a lattice link's codewords meet the channel."""

from functools import lru_cache

import numpy as np

from simulate.fading.frame_channel import channel_of
from simulate.fading.signalling import Signalling, as_complex
from simulate.link import Link


@lru_cache(maxsize=16)
def signalling_of(link: Link) -> Signalling:
    """Its steps are lattice vectors."""
    size, grid = link.dimension, link.grid
    return Signalling(
        basis=as_complex(np.eye(size).reshape(size, -1, 2 * link.M)).swapaxes(1, 2),
        columns=np.array(grid.use_columns),
        blocks=np.array(grid.use_channels),
        powers=np.array(grid.use_powers),
        drift=channel_of(link).drift,
    )
