"""What the paper leaves open: its outage test, the reduction of the basis, and the list's gamma."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import xarray as xr

from dmtkit._support.checks import ChannelName
from simulate.reproduction.evidence import Finding, slope_of
from simulate.reproduction.studies import Results
from simulate.verdicts.slopes import Fit

# The paper's time-out limit for each bias.
TABLE_I = {0.6: 100, 0.4: 800, 0.1: 40_000}
GAMMAS = (0.1, 0.05, 0.2)
# Each case of the theorems, with its channel and its multiplexing gain.
CASES: dict[str, tuple[ChannelName, int]] = {
    "fixed rate": ("long-term", 0),
    "r = 1": ("long-term", 1),
    "short-term": ("short-term", 0),
}


class Reading(NamedTuple):
    tests_r_b: bool  # whether outage is R_b < R1, and not I < R1 for the mutual information I
    reduces: bool
    gamma: float | None = None

    def __str__(self) -> str:
        words = ["R_b" if self.tests_r_b else "I", "LLL" if self.reduces else "no LLL"]
        return ", ".join(words + [f"gamma = {self.gamma}"] * bool(self.gamma))

    def time_out(self, b: float = 0.6, limit: object = None) -> str:
        """Its spec, by default with the limit of Table I."""
        options = f"b={b},limit={limit or TABLE_I[b]}"
        return f"paper:{options},margin=bias" if self.tests_r_b else f"timeout:{options}"

    def at_20_db(self, results: Results) -> xr.Dataset:
        return results["fixed-rate" if self.reduces else "no-reduction-table"].sel(snr_db=20)

    def nodes(self, results: Results) -> xr.Dataset:
        """The study that has the nodes of whole lists."""
        return results["complexity" if self.reduces else "no-reduction-nodes"]

    def at_r_1(self, results: Results) -> xr.Dataset:
        return results["r1" if self.reduces else "no-reduction-r1"]

    def slope(
        self, results: Results, case: str, name: str = "fer", limit: object = "theorem"
    ) -> Fit:
        """Without LLL only r = 1 has errors common enough to count."""
        if case == "r = 1":
            return slope_of(self.at_r_1(results), self.time_out(limit=limit), name)
        study = results["high-snr" if case == "fixed rate" else case]
        return slope_of(study, self.time_out(limit=limit), name) if self.reduces else Fit()


# The first is the nearest to the paper's words.
READINGS = [Reading(tests_r_b, reduces) for reduces in (True, False) for tests_r_b in (True, False)]
WITH_GAMMAS = [reading._replace(gamma=gamma) for reading in READINGS for gamma in GAMMAS]


def under_each(
    findings: Callable[[Reading], Iterable[Finding]], readings: Iterable[Reading] = READINGS
) -> list[Finding]:
    return [x._replace(reading=str(reading)) for reading in readings for x in findings(reading)]
