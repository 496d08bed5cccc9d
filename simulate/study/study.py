"""A study: everything that decides a sweep's numbers, and nothing that does not."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import snr_grid
from dmtkit._support.specs import truth
from simulate import limits
from simulate.parts.codes import Code, NestedLattice
from simulate.parts.codes.lattice_names import check_lattice
from simulate.parts.decoders import Decoder
from simulate.parts.link import Link
from simulate.study.decoders import expand_ranges, parse_decoder

SAMPLERS = ("auto", "plain", "importance")
DEFAULT_DECODERS = ("timeout", "guarded", "list", "coherent", "guarded:guard=auto")
DEFAULT_MAX_FRAMES = 10**6
# A study that names no decoder, sampler or target is a first look, and ends within a minute.
FIRST_LOOK_FRAMES = 30_000


@dataclass(frozen=True, kw_only=True)
class Targets:
    """When a point stops."""

    errors: int
    precision: float
    min_frames: int
    max_frames: int
    max_time: float | None
    stop_below: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    link: Link
    code: Code = field(default_factory=NestedLattice)
    lattice: Any  # a name, a file name or a basis
    lattice_columns: bool
    rotate: bool = False
    snr_db: tuple[float, ...]
    decoders: tuple[Decoder, ...]
    sampler: str
    targets: Targets
    seed: int

    def resolved(self) -> "Study":
        """With each decoder in its canonical form, once, and able to run at each SNR."""
        decoders = tuple(dict.fromkeys(decoder.resolved(self.link) for decoder in self.decoders))
        for decoder in decoders:
            decoder.rules(self.link, self.snr_db[0])
        return replace(self, decoders=decoders)

    def link_options(self) -> dict[str, Any]:
        """The values of `LINK_OPTIONS`, fit for JSON."""
        return {
            **self.link.options(),
            "code": self.code.spec,
            "lattice": self.lattice if isinstance(self.lattice, str) else None,
            "lattice_columns": self.lattice_columns,
            "rotate": self.rotate,
        }

    def labels(self, varied: Iterable[str]) -> tuple[Any, ...]:
        """Its place among links that differ in these options."""
        return tuple(map(self.link_options().get, varied))

    def options(self) -> dict[str, Any]:
        """The keywords of `simulate.sweep` that give this study, fit for JSON."""
        return {
            **self.link_options(),
            "snr_db": list(self.snr_db),
            "decoders": [decoder.spec for decoder in self.decoders],
            "sampler": self.sampler,
            **asdict(self.targets),
            "seed": str(self.seed),
        }


LINK_KEYS = tuple(own.name for own in fields(Link))
# All that describes the link. Any of it may be varied.
LINK_OPTIONS = (*LINK_KEYS, "code", "lattice", "lattice_columns", "rotate")
STUDY_KEYS = (
    *LINK_OPTIONS,
    *(own.name for own in fields(Targets)),
    "snr_db",
    "decoders",
    "sampler",
    "seed",
)


def _targets(given: Mapping[str, Any]) -> Targets:
    most = limits.MAX_FRAMES
    errors = checks.whole("errors", given.get("errors", 100), 1, most)
    precision = checks.number("precision", given.get("precision", errors**-0.5), 0, 1, above=True)
    if "errors" not in given:
        # Either target stands for the other, since `auto` may choose either sampler.
        errors = max(round(max(precision, most**-0.5) ** -2), 1)
    min_frames = checks.whole("min_frames", given.get("min_frames", 10**4), 0, most)
    asked = given.keys() & {"decoders", "errors", "precision", "sampler", "max_time"}
    cap = max(DEFAULT_MAX_FRAMES if asked else FIRST_LOOK_FRAMES, min_frames)
    max_frames = checks.whole("max_frames", given.get("max_frames", cap), 1, most)
    if min_frames > max_frames and "min_frames" in given:
        raise checks.InputError(f"min_frames ({min_frames}) is above max_frames ({max_frames})")
    max_time, floor = given.get("max_time"), given.get("stop_below")
    return Targets(
        errors=errors,
        precision=precision,
        min_frames=min(min_frames, max_frames),
        max_frames=max_frames,
        max_time=None
        if max_time is None
        else checks.number("max_time", max_time, 0, 1e9, above=True),
        stop_below=None if floor is None else checks.number("stop_below", floor, 0, 1, above=True),
    )


def _seed(value: Any) -> int:
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 90:
        value = int(value)
    return checks.whole("seed", value, 0, limits.MAX_SEED)


def _decoders(value: Any, link: Link) -> tuple[Decoder, ...]:
    given = [value] if isinstance(value, str) else checks.listed(value)
    specs = [spec for item in given[: limits.MAX_DECODERS + 1] for spec in expand_ranges(item)]
    if not 1 <= len(specs) <= limits.MAX_DECODERS:
        raise checks.InputError(
            f"give from 1 to {limits.MAX_DECODERS} decoders, not {max(len(specs), len(given))}"
        )
    decoders = tuple(map(parse_decoder, specs))
    for decoder in decoders:
        decoder.check(link)
    return decoders


def make_study(options: Mapping[str, Any]) -> Study:
    """Check the options among `STUDY_KEYS` and fill in the defaults. None means not given."""
    given = {key: value for key, value in options.items() if value is not None}
    link = Link(**{key: given[key] for key in LINK_KEYS if key in given})
    lattice = given.get("lattice", "loeliger")
    if isinstance(lattice, os.PathLike):
        lattice = os.fspath(lattice)
    check_lattice(lattice, link.M, link.dimension)
    snr_db = snr_grid(
        given.get("snr_db", "10:2:30"), limits.MIN_SNR_DB, limits.MAX_SNR_DB, limits.MAX_POINTS
    )
    link.messages(snr_db[0])
    link.messages(snr_db[-1])
    sampler, code = given.get("sampler", "auto"), given.get("code", "lattice")
    if checks.one_of("sampler", sampler, SAMPLERS) == "importance" and not link.is_modelled:
        raise checks.InputError(
            f"importance sampling knows only Rayleigh fading with ir, not {link.fading.spec} with "
            f"{link.combining.spec}; use the sampler plain"
        )
    defaults = [spec for spec in DEFAULT_DECODERS if link.is_modelled or "auto" not in spec]
    return Study(
        link=link,
        code=code if isinstance(code, Code) else Code.parse(code),
        lattice=lattice,
        lattice_columns=truth("lattice_columns", given.get("lattice_columns", False)),
        rotate=truth("rotate", given.get("rotate", False)),
        snr_db=snr_db,
        decoders=_decoders(given.get("decoders", defaults), link),
        sampler=sampler,
        targets=_targets(given),
        seed=_seed(given.get("seed", 0)),
    )
