"""Everything that a result file knows, in the form that a run adds to."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple

import numpy as np

from dmtkit.wishart import Array
from simulate.engine.tally import Tally
from simulate.study.link import Link
from simulate.study.specs import spelled
from simulate.study.study import Study


class Setting(NamedTuple):
    """What all decoders at one SNR share."""

    sampler: str
    generator: Array
    outage: tuple[float, ...]  # exact, after each round
    complexity: tuple[float, float]  # the asymptotic mean time-out and sphere ratio


class Cell(NamedTuple):
    """One decoder at one SNR. Of each seed it holds the first so many frames."""

    tally: Tally
    seeds: Mapping[int, int]
    stop_reason: str

    def plus(self, other: "Cell") -> "Cell":
        return Cell(self.tally + other.tally, Counter(self.seeds) + Counter(other.seeds), "merged")


@dataclass(eq=False)
class Record:
    study: Study
    basis: Array
    shaping: Array
    settings: dict[float, Setting] = field(default_factory=dict)
    cells: dict[tuple[str, float], Cell] = field(default_factory=dict)

    @property
    def seeds(self) -> list[int]:
        return sorted({self.study.seed}.union(*(cell.seeds for cell in self.cells.values())))

    def widen(self, study: Study) -> None:
        """Take on a study, and keep the decoders and SNRs that are already here."""
        self.study = replace(
            study,
            decoders=tuple(dict.fromkeys(self.study.decoders + study.decoders)),
            snr_db=tuple(sorted({*self.study.snr_db, *study.snr_db})),
        )

    def differences(self, link: Link, basis: Array, samplers: Mapping[float, str]) -> list[str]:
        """What keeps frames of that link, drawn by those samplers, from adding to these."""
        own = asdict(self.study.link)
        found = [
            f"{key} is {spelled(own[key])} there and {spelled(value)} here"
            for key, value in asdict(link).items()
            if value != own[key]
        ]
        if found:
            return found
        if not np.allclose(basis, self.basis, rtol=0, atol=1e-9 * np.abs(basis).max()):
            return [f"the lattice differs from the one there ({self.study.options()['lattice']})"]
        return [
            f"the sampler at {snr_db:g} dB is {self.settings[snr_db].sampler} there and {name} here"
            for snr_db, name in samplers.items()
            if snr_db in self.settings and self.settings[snr_db].sampler != name
        ][:1]
