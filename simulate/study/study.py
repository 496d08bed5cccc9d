"""A study: everything that decides a sweep's numbers, and nothing that does not."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

from dmtkit._support import checks
from dmtkit._support.decibels import snr_grid
from dmtkit._support.specs import stored_spec
from simulate.link import Decoder, Fading, Link, limits
from simulate.link.channel import rho_of
from simulate.link.family import LATTICE_OPTIONS, SIZED_OPTIONS
from simulate.link.fec import Fec
from simulate.link.part import names_a_file
from simulate.link.rules import check_options
from simulate.study.decoders import expand_ranges, parse_decoder
from simulate.study.reach import trouble_of

Sampler = Literal["auto", "plain", "importance", "levels"]
OutageCurves = Literal["auto", "full", "off"]
SAMPLERS = get_args(Sampler)
DEFAULT_MAX_FRAMES = 10**6
# A study that names no decoder, sampler or target is a first look, and ends within a minute.
FIRST_LOOK_FRAMES = 30_000
# Fewer probes than these often lack the rare heavy ones, and look more precise than they are.
_LEAST_PROBES = 2000
_AIMS = {"decoders", "errors", "precision", "sampler", "max_time"}


@dataclass(frozen=True, kw_only=True)
class Targets:
    """When a point stops."""

    errors: int
    precision: float
    min_frames: int
    max_frames: int
    max_time: float | None
    stop_below: float | None = None
    least_probes: int = 0  # follows from `min_frames`, and is no option
    is_first_look: bool = False  # nor is this
    has_usual_cap: bool = False  # or this: whether `max_frames` is DEFAULT_MAX_FRAMES by default

    def under(self, sampler: str) -> "Targets":
        """The links that need levels often need more frames too."""
        is_raised = sampler == "levels" and self.has_usual_cap
        return replace(self, max_frames=10 * self.max_frames) if is_raised else self


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    link: Link
    lattice: Any  # a name, a file name or a basis
    lattice_columns: bool
    rotate: bool = False
    snr_db: tuple[float, ...]
    by_ebn0: bool = False  # whether they were given as Eb/N0
    decoders: tuple[Decoder, ...]
    sampler: str
    targets: Targets
    seed: int
    outage_curves: str = "auto"
    by_size: tuple[str, ...] = ()  # the link's options that were left to their defaults by size
    left_out: tuple[Decoder, ...] = ()  # the default decoders that are hopeless at this size

    def resolved(self) -> "Study":
        """With each decoder in its canonical form, once, and able to run at each SNR."""
        decoders = tuple(dict.fromkeys(decoder.resolved(self.link) for decoder in self.decoders))
        for decoder in decoders:
            check_options(decoder.rules(self.link, self.snr_db[0]), decoder.name)
        return replace(self, decoders=decoders)

    def following(self, stored: Mapping[str, Any], fec: Fec | None = None) -> "Study":
        """With the options of stored results in place of the defaults by size, and by code."""
        options = {key: stored[key] for key in self.by_size}
        if (
            fec
            and self.link.fec
            and (followed := self.link.fec.following(fec)) is not self.link.fec
        ):
            options["fec"] = followed
        return replace(self, link=replace(self.link, **options)) if options else self

    def link_options(self) -> dict[str, Any]:
        """The values of `LINK_OPTIONS`, fit for JSON."""
        return {
            **self.link.options(),
            "lattice": self.lattice if isinstance(self.lattice, str) else None,
            "lattice_columns": self.lattice_columns,
            "rotate": self.rotate,
        }

    @property
    def has_lattice(self) -> bool:
        return "lattice" not in self.link.family.foreign_options

    def label(self, key: str) -> Any:
        """Its value of an option, or of a part's own such as "fading.k". None if it has none."""
        name, _, option = key.partition(".")
        if not option:
            value = self.link_options()[name]
            value = 1.0 if name == "round_power" and value is None else value
            is_array = name == "lattice" and value is None and self.has_lattice
            return "your array" if is_array else value
        if name == "channel":
            is_jakes = self.link.channel == "long-term" or self.link.channel.startswith("jakes")
            of_jakes = float(stored_spec(self.link.channel)[1].get(option, 0)) if is_jakes else None
            return rho_of(self.link.channel) if option == "rho" else of_jakes
        if name == "lattice":
            text = stored_spec(self.link_options()[name])[1].get(option)
        else:
            part = getattr(self.link, name)
            text = stored_spec(part.spec)[1].get(option, "0" if hasattr(part, option) else None)
            text = str(getattr(part, "derived", {}).get(option, "")) or text
        with suppress(ValueError):
            return float(text or "")
        return text

    def labels(self, varied: Iterable[str]) -> tuple[Any, ...]:
        """Its place among links that differ in these options."""
        return tuple(map(self.label, varied))

    def options(self) -> dict[str, Any]:
        """The keywords of `simulate.sweep` that give this study, fit for JSON."""
        return {
            **self.link_options(),
            "snr_db": None if self.by_ebn0 else list(self.snr_db),
            "ebn0_db": [ebn0_at(self.link, x) for x in self.snr_db] if self.by_ebn0 else None,
            "decoders": [decoder.spec for decoder in self.decoders],
            "sampler": self.sampler,
            **{key: getattr(self.targets, key) for key in TARGET_KEYS},
            "seed": str(self.seed),
        }


LINK_KEYS = tuple(option.name for option in fields(Link))
# All that describes the link. Any of it may be varied.
LINK_OPTIONS = (*LINK_KEYS, *LATTICE_OPTIONS)
TARGET_KEYS = ("errors", "precision", "min_frames", "max_frames", "max_time", "stop_below")
# How the user's own channels are read.
READING_KEYS = ("variable", "axes", "normalise")
STUDY_KEYS = (
    *LINK_OPTIONS,
    *READING_KEYS,
    *TARGET_KEYS,
    "snr_db",
    "ebn0_db",
    "decoders",
    "sampler",
    "seed",
    "outage_curves",
)


def _is_large_look(given: Mapping[str, Any], link: Link) -> bool:
    return link.family.is_large and not given.keys() & {*_AIMS, "min_frames", "max_frames"}


def _targets(given: Mapping[str, Any], link: Link) -> Targets:
    most = limits.MAX_FRAMES
    errors = checks.whole("errors", given.get("errors", link.family.usual_errors), 1, most)
    precision = checks.number("precision", given.get("precision", errors**-0.5), 0, 1, above=True)
    if "errors" not in given:
        # Either target stands for the other, since `auto` may choose either sampler.
        errors = max(round(max(precision, most**-0.5) ** -2), 1)
    least, cap = 10**4, DEFAULT_MAX_FRAMES if given.keys() & _AIMS else FIRST_LOOK_FRAMES
    if _is_large_look(given, link):
        least, cap = link.family.first_frames()
    min_frames = checks.whole("min_frames", given.get("min_frames", least), 0, most)
    max_frames = checks.whole("max_frames", given.get("max_frames", max(cap, min_frames)), 1, most)
    if min_frames > max_frames and "min_frames" in given:
        raise checks.InputError(f"min_frames ({min_frames}) is above max_frames ({max_frames})")
    max_time, floor = given.get("max_time"), given.get("stop_below")
    return Targets(
        errors=errors,
        precision=precision,
        min_frames=min(min_frames, max_frames),
        max_frames=max_frames,
        least_probes=min_frames if "min_frames" in given else _LEAST_PROBES,
        has_usual_cap="max_frames" not in given and max_frames == DEFAULT_MAX_FRAMES,
        is_first_look=not given.keys() & _AIMS,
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
    given = [value] if isinstance(value, str) or callable(value) else checks.listed(value)
    specs = [spec for item in given[: limits.MAX_DECODERS + 1] for spec in expand_ranges(item)]
    if not 1 <= len(specs) <= limits.MAX_DECODERS:
        raise checks.InputError(
            f"give from 1 to {limits.MAX_DECODERS} decoders, not {max(len(specs), len(given))}"
        )
    decoders = tuple(map(parse_decoder, specs))
    for decoder in decoders:
        decoder.check(link)
        if any(other.spec == decoder.spec and other != decoder for other in decoders):
            raise checks.InputError(
                f"two detectors are called {decoder.spec}; name them with own_detector(f, name=...)"
                " or own_ack(f, name=...)"
            )
    return decoders


def ebn0_at(link: Link, snr_db: float) -> float:
    """In dB, for each receive antenna: round 1's SNR is R1 Eb/N0, with the pilots in R1."""
    return round(snr_db - _ebn0_offset(link, snr_db), 8) + 0.0


def _ebn0_offset(link: Link, snr_db: float) -> float:
    return 10 * math.log10(link.net_rate_at(snr_db) / link.grid.powers[0])


def _snr_db(given: Mapping[str, Any], link: Link) -> tuple[float, ...]:
    span = (limits.MIN_SNR_DB, limits.MAX_SNR_DB, limits.MAX_POINTS)
    if "ebn0_db" not in given:
        usual: Any = link.family.usual_snr_db
        # Links that stand side by side share their SNRs.
        if _is_large_look(given, link) and not given.keys() & {"snr_db", "vary"}:
            usual = link.family.first_snrs() or usual
        return snr_grid(given.get("snr_db", usual), *span)
    if "snr_db" in given:
        raise checks.InputError("the SNR and Eb/N0 are both given; keep one")
    if link.r:
        raise checks.InputError("Eb/N0 needs a fixed rate, and r makes it grow; give the SNR")
    offset = _ebn0_offset(link, 0)
    return snr_grid([x + offset for x in snr_grid(given["ebn0_db"], *span)], *span)


def _sampler(given: Any, link: Link) -> str:
    checks.one_of("sampler", given, SAMPLERS)
    if given == "importance" and not link.has_sampler:
        cause, other = link.sampler_obstacle, "levels" if link.has_white_inputs else "plain"
        raise checks.InputError(
            f"there is no importance sampling for {cause}; use the sampler {other}"
        )
    if given == "levels" and not link.has_white_inputs:
        raise checks.InputError(
            "levels needs channels that are a function of white inputs; write yours for "
            "own_fading, or use the sampler plain"
        )
    return str(given)


def _read_with(fading: Any, reading: Mapping[str, Any]) -> Any:
    is_law = isinstance(fading, str) and not names_a_file(fading, Fading)
    if is_law or fading is None or isinstance(fading, Fading):
        raise checks.InputError(f"{min(reading)} is for your own channels; give them as fading")
    from simulate.fading.channels import Channels, read_channels

    if isinstance(fading, Channels):
        raise checks.InputError(f"give {min(reading)} to read_channels, with its other options")
    return read_channels(fading, **reading)


def make_study(options: Mapping[str, Any]) -> Study:
    """Check the options among `STUDY_KEYS` and fill in the defaults. None means not given."""
    given = {key: value for key, value in options.items() if value is not None}
    if reading := {key: given[key] for key in READING_KEYS if given.get(key, False) is not False}:
        given["fading"] = _read_with(given.get("fading"), reading)
    link = Link(**{key: given[key] for key in LINK_KEYS if key in given})
    lattice, snr_db = link.family.lattice_options(given), _snr_db(given, link)
    link.messages(snr_db[0])
    link.messages(snr_db[-1])
    sampler = _sampler(given.get("sampler", "auto"), link)
    decoders = _decoders(
        given["decoders"] if "decoders" in given else link.family.usual_decoders(), link
    )
    curves = given.get("outage_curves", "auto")
    curves = {True: "auto", False: "off"}[curves] if isinstance(curves, bool) else curves
    left_out = (
        () if "decoders" in given else tuple(d for d in decoders if trouble_of(d, link, snr_db[0]))
    )
    return Study(
        link=link,
        **lattice,
        snr_db=snr_db,
        by_ebn0="ebn0_db" in given,
        sampler=sampler,
        decoders=tuple(d for d in decoders if d not in left_out),
        targets=_targets(given, link),
        seed=_seed(given.get("seed", 0)),
        outage_curves=checks.one_of("outage_curves", curves, get_args(OutageCurves)),
        by_size=tuple(key for key in SIZED_OPTIONS if link.family.is_large and key not in given),
        left_out=left_out,
    )
