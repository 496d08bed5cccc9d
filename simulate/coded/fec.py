"""The NR code as a part of a link."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, ClassVar

from dmtkit._support import checks
from simulate.coded.codes import sizes
from simulate.link.fec import Fec
from simulate.link.part import Reader, built_in

if TYPE_CHECKING:
    from simulate.coded.codes.nr import NrLdpc

_USUAL_VERSIONS = "0231"


def _versions(name: str, text: str) -> str | None:
    if not re.fullmatch("[0-3]{1,32}", text):
        raise checks.InputError(f"{name} is the versions in order, as in 0231, not {text!r}")
    return None if text == _USUAL_VERSIONS else text


def _iterations(name: str, text: str) -> int | None:
    count = checks.whole(name, text, 1, sizes.MOST_ITERATIONS)
    return None if count == sizes.USUAL_ITERATIONS else count


@built_in
@dataclass(frozen=True, kw_only=True)
class Nr(Fec):
    """The options are those of `NrLdpc`, and the order of the redundancy versions.

    None stands for a default, which a spec leaves out.
    """

    name = "nr"
    link_family = "coded"
    readers: ClassVar[Mapping[str, Reader]] = {
        "k": lambda name, text: checks.whole(name, text, 1, 10**9),
        "n": lambda name, text: checks.whole(name, text, 1, sizes.MOST_SENT_BITS),
        "rv": _versions,
        "algorithm": lambda name, text: (
            None if checks.one_of(name, text, sizes.ALGORITHMS) == "min-sum" else text
        ),
        "iterations": _iterations,
    }
    k: int = 256
    n: int = 512
    rv: str | None = None
    algorithm: str | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        sizes.lifting_of(*sizes.block_sizes(self.k, self.n))

    def versions(self, rounds: int) -> tuple[int, ...]:
        """Those of the first rounds under incremental redundancy. The order repeats."""
        order = self.rv or _USUAL_VERSIONS
        return tuple(int(order[l % len(order)]) for l in range(rounds))

    @property
    def ldpc(self) -> "NrLdpc":
        return _ldpc(self)


@lru_cache(maxsize=16)
def _ldpc(fec: Nr) -> "NrLdpc":
    from simulate.coded.codes.nr import NrLdpc

    return NrLdpc(
        fec.k,
        fec.n,
        algorithm=fec.algorithm or "min-sum",
        iterations=fec.iterations or sizes.USUAL_ITERATIONS,
    )
