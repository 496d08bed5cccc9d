"""The theory's exponents for a link's grid. The theory counts the rate over a round's blocks."""

from typing import Any

import dmtkit
from simulate.link.link import Link


def _protocol(link: Link) -> dict[str, Any]:
    combining = "chase" if link.repeats else "ir"
    return {"channel": link.scope, "combining": combining, "blocks": link.blocks, "T": link.T}


def outage_exponent(link: Link, rounds: int, **changes: Any) -> float:
    """Under Rayleigh fading. `changes` are keywords of `dmtkit.outage_exponent`."""
    options = {"M": link.M, "N": link.N, **_protocol(link), **changes}
    return dmtkit.outage_exponent(L=rounds, **options)(link.blocks * link.gain)


def singleton_bound(link: Link, rounds: int, bits: int) -> int:
    return dmtkit.singleton_bound(link.M, link.N, link.rate, bits, rounds, **_protocol(link))


def wrong_answer_exponent(link: Link, rounds: int, **rule: Any) -> float:
    """By the guard's theorem. The rule is a guard's `growth` or a list's `gamma`."""
    options: dict[str, Any] = {"rounds": rounds, "channel": link.scope, "blocks": link.blocks}
    options["T"] = [T // link.blocks for T in link.grid.lengths]
    if rule:
        curve = dmtkit.undetected_exponent(link.M, link.N, L=link.L, **options, **rule)
    else:
        curve = dmtkit.retransmission_exponent(link.M, link.N, **options)
    return curve(link.blocks * link.gain)
