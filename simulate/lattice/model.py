"""Which of the paper's assumptions a link meets, and the exponents that then hold."""

import math
from typing import Any

from simulate.fading.laws import Rayleigh
from simulate.link import Link
from simulate.link.exponents import wrong_answer_exponent
from simulate.link.protocols import IncrementalRedundancy


def is_lattice(link: Link) -> bool:
    return link.code.link_family == "lattice"


def is_incremental(link: Link) -> bool:
    """Whether it is a lattice code under incremental redundancy, as the forecast needs."""
    return is_lattice(link) and type(link.combining) is IncrementalRedundancy


def is_modelled(link: Link) -> bool:
    """Whether it is the paper's model."""
    is_plain = link.fading == Rayleigh() and not link.has_memory
    return is_incremental(link) and is_plain and link.grid.is_plain


def has_exponents(link: Link) -> bool:
    """Whether the exponents of the paper and of the guard hold for it."""
    law = link.law
    return bool(is_incremental(link) and law and law.fades and law.ranks == (link.M, link.N))


def theorem(link: Link, l: int, **rule: Any) -> float:
    """The guard's theorem for this link, with a guard's `growth` or a list's `gamma`."""
    return wrong_answer_exponent(link, l, **rule) if is_incremental(link) else math.nan
