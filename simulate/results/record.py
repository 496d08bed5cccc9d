"""Everything that a result file knows, in the form that a run adds to."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.specs import spelled, stored_spec
from simulate.engine.simulation import simulation_of
from simulate.engine.tally import Tally, Task
from simulate.link import Decoder, Link
from simulate.link.absent import AbsentDecoder
from simulate.link.family import LATTICE_OPTIONS
from simulate.link.link import DEFAULTS_OMITTED_FROM_IDENTITY
from simulate.link.part import BUILT_IN
from simulate.study.study import Study


def differences_between(stored: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Of two links' options. One that a link leaves out has its default."""
    stored, new = (
        {"code": "lattice"} | DEFAULTS_OMITTED_FROM_IDENTITY | dict(options)
        for options in (stored, new)
    )
    return [
        f"{key} is {spelled(stored.get(key))} there and {spelled(new.get(key))} here"
        for key in stored | new
        if stored.get(key) != new.get(key)
    ]


OTHER_DRAWS = "the function of the channels draws others than the one there"


class Setting(NamedTuple):
    """What all decoders at one SNR share."""

    sampler: str
    generator: Array
    outage: tuple[float, ...]  # after each round
    outage_error: tuple[float, ...]  # its standard error, or 0 where it is exact
    complexity: tuple[float, float]  # the asymptotic mean time-out and sphere ratio
    constellation: tuple[tuple[float, float], ...]  # its outage and the error, after each round

    def refined_by(self, other: "Setting") -> "Setting":
        """With each sampled outage of the other in place of one that is clearly less precise."""

        def better(mine: Any, theirs: Any) -> Any:
            return mine if mine[1] < 0.7 * theirs[1] or math.isnan(theirs[1]) else theirs

        both = (zip(x.outage, x.outage_error, strict=True) for x in (self, other))
        outage, error = zip(*map(better, *both), strict=True)
        constellation = tuple(map(better, self.constellation, other.constellation))
        return self._replace(outage=outage, outage_error=error, constellation=constellation)


class Cell(NamedTuple):
    """One decoder at one SNR. Of each seed it holds the first so many frames."""

    tally: Tally
    seeds: Mapping[int, int]
    stop_reason: str
    older_seeds: frozenset[int] = frozenset()  # those that the sampler of formats 1 to 3 drew

    def plus(self, other: "Cell") -> "Cell":
        seeds = Counter(self.seeds) + Counter(other.seeds)
        return Cell(self.tally + other.tally, seeds, "merged", self.older_seeds | other.older_seeds)


@dataclass(eq=False)
class Record:
    study: Study
    basis: Array
    shaping: Array
    settings: dict[float, Setting] = field(default_factory=dict)
    cells: dict[tuple[str, float], Cell] = field(default_factory=dict)
    older_ties: frozenset[int] = frozenset()  # the seeds that were begun before format 6

    @property
    def seeds(self) -> list[int]:
        return sorted({self.study.seed}.union(*(cell.seeds for cell in self.cells.values())))

    def has_older_sampler(self, snr_db: float, seed: int) -> bool:
        """A point goes on with the sampler that began it, so that its decoders share frames."""
        return any(seed in cell.older_seeds for (_, x), cell in self.cells.items() if x == snr_db)

    def generator_at(self, snr_db: float) -> Array | None:
        """The coding lattice that frames at this SNR must use, if that is settled."""
        if self.study.link.r:
            return self.settings[snr_db].generator if snr_db in self.settings else None
        return next((setting.generator for setting in self.settings.values()), None)

    def fingerprint(self, task: Task) -> float:
        """Tells whether sums still stand under the labels that they were counted for."""
        link, generator = self.study.link, self.generator_at(task.snr_db)
        # The frames are the same whatever the feedback does.
        facts = (x for key, x in link.identity().items() if key != "feedback_error")
        text = repr((*facts, task.decoder, float(task.snr_db), task.sampler))
        content = text.encode() + np.asarray(generator, "<f8").tobytes()
        return float(int.from_bytes(hashlib.blake2b(content, digest_size=6).digest()))

    def widen(self, study: Study) -> None:
        """Take on a study, and keep the decoders and SNRs that are already here."""
        decoders = {decoder.spec: decoder for decoder in self.study.decoders}
        for decoder in study.decoders:
            known = decoders.get(decoder.spec)
            if isinstance(known, AbsentDecoder) and isinstance(decoder, AbsentDecoder):
                known.stored_rules.update(decoder.stored_rules)
            elif not known or not isinstance(decoder, AbsentDecoder):
                decoders[decoder.spec] = decoder
        self.study = replace(
            study,
            decoders=tuple(decoders.values()),
            snr_db=tuple(sorted({*self.study.snr_db, *study.snr_db})),
        )

    def other_detectors(self, decoders: Iterable[Decoder]) -> list[str]:
        """For each of the user's detectors that has frames here, and now answers otherwise."""
        link, counted = self.study.link, {spec for spec, _ in self.cells}
        known = {d.spec: d.digest(link) for d in self.study.decoders if d.spec in counted}
        return [
            f"the detector {d.spec} gives other answers than the one of that name there"
            for d in decoders
            if known.get(d.spec) and d.digest(link) not in ("", known[d.spec])
        ]

    def has_other_lattice(self, study: Study, basis: Array) -> bool:
        """Whether another link's array or file has this one's name and size, but other numbers."""
        here, there = (x.link_options() for x in (self.study, study))
        is_named_alike = all(here[key] == there[key] for key in ("code", *LATTICE_OPTIONS))
        is_own = study.has_lattice and ("lattice", stored_spec(there["lattice"])[0]) not in BUILT_IN
        if not (is_named_alike and is_own and basis.shape == self.basis.shape):
            return False
        return not simulation_of(study.link).same_basis(self.basis, basis)

    def differences(self, link: Link, basis: Array, samplers: Mapping[float, str]) -> list[str]:
        """What keeps frames of that link, drawn by those samplers, from adding to these."""
        if found := differences_between(self.study.link.identity(), link.identity()):
            return found
        if not link.draws_alike(self.study.link):
            return [OTHER_DRAWS]
        if not simulation_of(link).same_basis(self.basis, basis):
            return [f"the lattice differs from the one there ({self.study.options()['lattice']})"]
        return [
            f"the sampler at {snr_db:g} dB is {self.settings[snr_db].sampler} there and {name} here"
            for snr_db, name in samplers.items()
            if snr_db in self.settings and self.settings[snr_db].sampler != name
        ][:1]
