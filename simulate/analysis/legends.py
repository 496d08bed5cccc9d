"""Short legend entries, for a journal's figure."""

import re
from collections.abc import Sequence
from typing import Any

from dmtkit._support.figures import capitalised, literal
from simulate.results.curves import short_names

# What our own entries become. Those that the user named stay as they are.
_SHORTER = {
    r"(?:exact|sampled) outage after round L": "outage",
    r"(?:exact|sampled) outage after round (\d+)": r"outage (round \1)",
    r"outage of the constellation": "constellation outage",
    r"asymptotic slope|normal approximation|\w+put at outage|after round \d+": r"\g<0>",
    r"first-round rate (.*)": r"\1",
    r"mean time-out .*": "mean time-out",
    r"none seen: upper limit": "upper limit",
    r"flagged: .*": "flagged",
}


def short_entries(axes: Sequence[Any], specs: Sequence[str], rounds: int) -> dict[str, str]:
    """New names for the parts, between commas, of the entries of these axes."""
    short = {literal(k): literal(x) for k, x in short_names(specs, for_legend=True).items()}
    entries = [entry for axis in axes for entry in axis.get_legend_handles_labels()[1]]
    for part in {part for entry in entries for part in entry.split(", ")}:
        for pattern, shorter in _SHORTER.items():
            if match := re.fullmatch(pattern, part):
                name = capitalised(match.expand(shorter))
                short[part] = name.removesuffix(" (round 1)") if rounds == 1 else name
    return short
