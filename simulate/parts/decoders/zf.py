"""Zero forcing."""

from dataclasses import dataclass

from dmtkit._support import checks
from simulate.parts.base import register
from simulate.parts.decoders.detector import Reducible
from simulate.parts.link import Link
from simulate.parts.rules import Rule


@register
@dataclass(frozen=True, kw_only=True)
class Zf(Reducible):
    """Inverts the channel, and slices each symbol. It waits until there are equations enough."""

    name = "zf"

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return super().early(link, snr_db, l) if link.layout.is_solvable(l) else Rule("SKIP")

    def check(self, link: Link) -> None:
        super().check(link)
        if not link.layout.is_solvable(link.L):
            raise checks.InputError(
                f"zf needs {link.dimension} real equations, and with M = {link.M} and N = {link.N} "
                f"it has {link.layout.equations[-1]}; raise N, or use ml or mmse"
            )
