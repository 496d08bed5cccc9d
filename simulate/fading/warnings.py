"""The warning about the user's own channels."""


class ChannelWarning(UserWarning):
    """The user's channels do not have mean power 1, are too few, or lack an axis of blocks.

    Example:
        >>> import warnings, numpy as np, simulate
        >>> strong = np.full((1000, 1, 1), 2.0)
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     _ = simulate.sweep(code="vblast", M=1, N=1, fading=strong, snr_db=-5)
        >>> caught[0].category is simulate.ChannelWarning
        True
    """
