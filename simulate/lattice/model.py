"""Which of the paper's assumptions a link meets, and the exponents that then hold."""

import math
from typing import Any

import dmtkit
from simulate.fading.laws import Rayleigh
from simulate.link import Link
from simulate.link.protocols import IncrementalRedundancy


def is_lattice(link: Link) -> bool:
    return link.code.link_family == "lattice"


def is_incremental(link: Link) -> bool:
    """Whether it is a lattice code under incremental redundancy, as the forecast needs."""
    return is_lattice(link) and type(link.combining) is IncrementalRedundancy


def is_modelled(link: Link) -> bool:
    """Whether it is the paper's model."""
    is_plain = link.fading == Rayleigh() and link.blocks == 1 and not link.has_memory
    return is_incremental(link) and is_plain


def has_exponents(link: Link) -> bool:
    """Whether the exponents of the paper and of the guard hold for it."""
    law = link.law
    return bool(is_incremental(link) and law and law.fades and law.ranks == (link.M, link.N))


def theorem(link: Link, l: int, **rule: Any) -> float:
    """The guard's theorem for this link, with a guard's `growth` or a list's `gamma`."""
    if not is_incremental(link):
        return math.nan
    blocks = link.blocks
    sizes: tuple[int, int, int] = (link.M, link.N, link.T // blocks)
    protocol: dict[str, Any] = {"channel": link.scope, "blocks": blocks}
    if not rule:
        return dmtkit.retransmission_exponent(*sizes, l, **protocol)(blocks * link.gain)
    curve = dmtkit.undetected_exponent(*sizes, link.L, rounds=l, **protocol | rule)
    return curve(blocks * link.gain)
