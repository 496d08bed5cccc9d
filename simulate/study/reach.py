"""Decoders that are out of reach on a link of some size. See docs/reference/large-links.md."""

import warnings

from simulate.link import Decoder, Link


class SizeWarning(UserWarning):
    """The link is too large for one of its decoders, or for its lattice. It says what to use.

    Example:
        >>> import warnings, simulate
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     results = simulate.sweep(T=5, snr_db=10, decoders="sphere", max_frames=1)
        >>> caught[0].category is simulate.SizeWarning
        True
    """


def trouble_of(decoder: Decoder, link: Link, snr_db: float) -> str:
    """Why the decoder is hopeless at this size, with a remedy, or else nothing."""
    if link.dimension < 32:
        return ""
    rules = decoder.resolved(link).rules(link, snr_db)
    return next(filter(None, map(link.family.size_trouble, rules)), "")


def warn_of_size(decoder: Decoder, link: Link, snr_db: float, *, left_out: bool) -> None:
    if trouble := trouble_of(decoder, link, snr_db):
        name = f"{decoder.name} is left out" if left_out else f"{decoder.spec} is hopeless"
        warnings.warn(f"{name} at {link.dimension} dimensions: {trouble}", SizeWarning, 2)
