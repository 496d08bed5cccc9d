"""Zero forcing."""

from dataclasses import dataclass

from dmtkit._support import checks
from simulate.link import Link, Rule
from simulate.link.part import built_in
from simulate.qam.detectors.detector import Reducible


@built_in
@dataclass(frozen=True, kw_only=True)
class Zf(Reducible):
    """Zero forcing for QAM: it inverts the channel once there are equations enough, and slices."""

    name = "zf"
    legend_name = "ZF"

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return super().early(link, snr_db, l) if link.family.layout.is_solvable(l) else Rule("SKIP")

    def check(self, link: Link) -> None:
        super().check(link)
        if not link.family.layout.is_solvable(link.L):
            raise checks.InputError(
                f"zf needs {link.dimension} real equations, and with M = {link.streams} and "
                f"N = {link.N} it has {link.family.layout.equations[-1]}; raise N, or use ml or "
                "mmse"
            )
