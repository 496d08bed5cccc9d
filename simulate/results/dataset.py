"""A record as an xarray Dataset. docs/reference/results.md describes the format."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import xarray as xr

from dmtkit import __version__
from dmtkit._support.checks import InputError
from simulate.engine.tails import WEIGHTS
from simulate.engine.tally import INFORMATION_BINS, MOMENTS, NODE_BINS, SUMS
from simulate.link import Rule
from simulate.link.absent import describe, describe_fec, needs_channels
from simulate.link.part import BUILT_IN, FIRST_NAMES, is_built_in
from simulate.link.rules import SEARCHES
from simulate.results.figures_of_merit import TEXTS, VARIABLES, figures_of_merit
from simulate.results.record import Record, Setting
from simulate.results.selection import decoder_coordinates
from simulate.results.theory import THEORY, theory_variables
from simulate.study.study import LINK_OPTIONS, ebn0_at

CONTENT = "dmtkit simulation results"
OUTAGE_CONTENT = "dmtkit outage of a protocol"
TABLE_CONTENT = "dmtkit required SNR"
FORMAT_VERSION = 6
# The fields of a rule that are stored as numbers.
RULE_FIELDS = Rule._fields[: Rule._fields.index("must_answer") + 1]
EBN0 = "Eb/N0 at each receive antenna, snr / rate"
OLDER_SAMPLER = "1 where the sampler of formats 1 to 3 drew these frames"
OLDER_TIES = "1 where the processor broke the ties of the sampler, as up to format 5"
CONSTELLATION = ("constellation_outage", "constellation_outage_standard_error")
# What all decoders at an SNR share.
SNR_VARIABLES = (
    *("rate", "sampler", "outage", "mean_timeout", "sphere_ratio"),
    *("ebn0_db", "outage_standard_error", "outage_exact", *CONSTELLATION),
)
CELL = ("decoder", "snr_db")
MATRIX = ("basis_vector", "coordinate")
_CELL_LAYOUT = {
    **VARIABLES,
    **{
        f"sum_{name}": (dims, f"weighted sums of {what}", "1")
        for name, (dims, what) in SUMS.items()
    },
    "frames_by_seed": (("run_seed",), "the first so many frames of this seed are counted", "1"),
    "older_sampler": (("run_seed",), OLDER_SAMPLER, "1"),
    "rule": (("round", "rule_field"), "what the decoder did in each round", "1"),
    "fingerprint": ((), "hash of the link, code, decoder and SNR that gave these sums", "1"),
}
DIMENSIONS: tuple[str, ...] = (*CELL, *MATRIX, "round", "nodes", "moment", "run_seed", "rule_field")
DIMENSIONS += ("weight_bin", "information_bin")
# What we write, but for the decoders' options. Anything else in a file is its user's.
NAMES = frozenset(_CELL_LAYOUT).union(
    TEXTS,
    THEORY,
    DIMENSIONS,
    SNR_VARIABLES,
    ("generator", "shaping_generator", "lattice", "link_options", "decoder_theory"),
    ("older_ties",),
)
LINK_ATTRIBUTES = ("M", "N", "L", "T", "channel")
ATTRIBUTES = frozenset(
    (
        "content",
        "format_version",
        "dmtkit_version",
        "numpy_version",
        "status",
        "seed",
        "study",
        *LINK_ATTRIBUTES,
    )
)


def labelled(dims: Any, values: Any, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})


def later_coordinates() -> dict[str, xr.Variable]:
    """Those of the `LATER_SUMS`."""
    least = "least information in the bin after round L, over the rate"
    return {
        "weight_bin": labelled("weight_bin", WEIGHTS, "least weight in the bin"),
        "information_bin": labelled("information_bin", INFORMATION_BINS, least),
    }


def _coordinates(record: Record) -> dict[str, xr.Variable]:
    study = record.study
    return {
        "decoder": labelled("decoder", [d.spec for d in study.decoders], "decoder"),
        "snr_db": labelled("snr_db", list(study.snr_db), "signal-to-noise ratio", "dB"),
        "round": labelled("round", np.arange(1, study.link.L + 1), "ARQ round"),
        "nodes": labelled("nodes", NODE_BINS, "least node count in the bin"),
        **later_coordinates(),
        "moment": labelled("moment", list(MOMENTS), "what is added up over the frames"),
        "run_seed": labelled("run_seed", [str(seed) for seed in record.seeds], "seed of a run"),
        "rule_field": labelled("rule_field", list(RULE_FIELDS), "field of simulate.Rule"),
        **{dim: labelled(dim, np.arange(study.link.dimension), "index") for dim in MATRIX},
        **decoder_coordinates((d.spec for d in study.decoders), NAMES.union(LINK_OPTIONS)),
    }


def rule_numbers(rules: list[Rule]) -> list[tuple[Any, ...]]:
    return [(SEARCHES.index(rule.search), *rule[1 : len(RULE_FIELDS)]) for rule in rules]


def _descriptions(record: Record) -> dict[str, xr.Variable]:
    """What lets a file stand without the classes of a user's parts."""
    study, counted = record.study, {spec for spec, _ in record.cells}
    link, options = study.link, study.link_options()
    parts = (link.fading, link.combining, link.code)
    if any(part.spec not in FIRST_NAMES for part in parts) or link.precoder:
        options["outage_exponents"] = [link.outage_exponent(l) for l in range(1, link.L + 1)]
        options["dimension"] = link.dimension
        options["built_in"] = [part.what for part in parts if is_built_in(type(part))]
        options["arrays"] = {name: array.to_json() for name, array in link.arrays().items()}
    if long_id := getattr(link.fading, "long_id", ""):
        options["long_id"] = long_id
    if link.fec and not is_built_in(type(link.fec)):
        options["fec_sizes"] = describe_fec(link.fec)
    if not is_built_in(type(link.combining)):
        options["repeats"] = link.repeats
        with suppress(InputError):  # an older file does not say
            options["round_blocks"] = list(link.combining.blocks(link))
    theories = [
        ""
        if type(d) in BUILT_IN.values() and not needs_channels(d, link)
        else json.dumps(describe(d, link, study.snr_db[0], has_run=d.spec in counted))
        for d in study.decoders
    ]
    return {
        "link_options": labelled((), json.dumps(options), "the link, as JSON"),
        "decoder_theory": labelled("decoder", theories, "a user's decoder in theory, as JSON"),
    }


def _cell_variables(record: Record, sizes: dict[str, int]) -> dict[str, xr.Variable]:
    layout = dict(_CELL_LAYOUT)
    arrays = {
        name: np.full([sizes[dim] for dim in CELL + dims], np.nan)
        for name, (dims, _, _) in layout.items()
    }
    for name, (long_name, absent) in TEXTS.items():
        arrays[name] = np.full([sizes[dim] for dim in CELL], absent, dtype=object)
        layout[name] = ((), long_name, "1")
    seeds = record.seeds
    for row, decoder in enumerate(record.study.decoders):
        for column, snr_db in enumerate(record.study.snr_db):
            if cell := record.cells.get((decoder.spec, snr_db)):
                values = figures_of_merit(cell, decoder, record.study.link, record.settings[snr_db])
                values |= {f"sum_{name}": sums for name, sums in cell.tally.sums.items()}
                values["frames_by_seed"] = [cell.seeds.get(seed, 0) for seed in seeds]
                values["older_sampler"] = [seed in cell.older_seeds for seed in seeds]
                values["rule"] = rule_numbers(decoder.rules(record.study.link, snr_db))
                values["fingerprint"] = record.fingerprint(cell.tally.task)
                for name, value in values.items():
                    arrays[name][row, column] = value
    arrays |= {name: arrays[name].astype(str) for name in TEXTS}
    return {
        name: labelled(CELL + dims, arrays[name], *text) for name, (dims, *text) in layout.items()
    }


def outage_marks(dims: Any, error: Any) -> dict[str, xr.Variable]:
    exact = np.where(np.isnan(error), np.nan, error == 0)
    return {
        "outage_standard_error": labelled(dims, error, "standard error of the outage, if sampled"),
        "outage_exact": labelled(dims, exact, "1 where the outage is exact, 0 where it is sampled"),
    }


def constellation_variables(dims: Any, pairs: Any) -> dict[str, xr.Variable]:
    """The last axis of `pairs` has the outage and its standard error."""
    texts = ("outage of the constellation that is sent", "standard error of that outage")
    named = zip(CONSTELLATION, np.moveaxis(np.asarray(pairs, float), -1, 0), texts, strict=True)
    return {name: labelled(dims, values, text) for name, values, text in named}


def _snr_variables(record: Record) -> dict[str, xr.Variable]:
    link, snr_db = record.study.link, record.study.snr_db
    unknown = (np.nan,) * link.L
    no_code, pair = np.full_like(record.shaping, np.nan), (np.nan, np.nan)
    absent = Setting("", no_code, unknown, unknown, pair, (pair,) * link.L)
    settings = [record.settings.get(point, absent) for point in snr_db]
    timeout, ratio = np.transpose([setting.complexity for setting in settings])
    # At a fixed rate one coding lattice serves every SNR.
    shared = next(iter(record.settings.values()), absent).generator
    generator = [setting.generator for setting in settings] if link.r else shared
    generator_dims = ("snr_db", *MATRIX) if link.r else MATRIX
    return {
        "rate": labelled(
            "snr_db",
            [link.rate_at(x) for x in snr_db],
            "first-round rate achieved",
            "bit/channel use",
        ),
        "sampler": labelled("snr_db", [s.sampler for s in settings], "how the frames were drawn"),
        "outage": labelled(("snr_db", "round"), [s.outage for s in settings], "outage probability"),
        **outage_marks(("snr_db", "round"), np.array([s.outage_error for s in settings])),
        **constellation_variables(("snr_db", "round"), [s.constellation for s in settings]),
        "ebn0_db": labelled("snr_db", [ebn0_at(link, x) for x in snr_db], EBN0, "dB"),
        "mean_timeout": labelled("snr_db", timeout, "asymptotic mean time-out, without constants"),
        "sphere_ratio": labelled("snr_db", ratio, "asymptotic sphere ratio, without constants"),
        "generator": labelled(generator_dims, generator, "basis of the coding lattice"),
        "shaping_generator": labelled(MATRIX, record.shaping, "basis of the shaping lattice"),
        "lattice": labelled(MATRIX, record.basis, "basis as constructed or given"),
    }


def to_dataset(record: Record, status: str) -> xr.Dataset:
    coordinates, options = _coordinates(record), record.study.options()
    sizes = {name: variable.size for name, variable in coordinates.items()}
    attributes = {
        "content": CONTENT,
        "format_version": FORMAT_VERSION,
        "dmtkit_version": __version__,
        "numpy_version": np.__version__,
        "status": status,
        "seed": ",".join(map(str, record.seeds)),
        "study": json.dumps(options),
        **{key: options[key] for key in LINK_ATTRIBUTES},
    }
    variables = _cell_variables(record, sizes) | _snr_variables(record) | _descriptions(record)
    ties = [float(seed in record.older_ties) for seed in record.seeds]
    variables["older_ties"] = labelled("run_seed", ties, OLDER_TIES)
    variables |= {
        name: variables[name].copy() for name in ("generator", "shaping_generator", "lattice")
    }
    results = xr.Dataset(variables, coordinates, attributes)
    return results.assign(theory_variables(results))


def is_outage(dataset: Any) -> bool:
    """Whether it is what `simulate.outage` gives."""
    return isinstance(dataset, xr.Dataset) and dataset.attrs.get("content") == OUTAGE_CONTENT


def check_format(dataset: Any, name: object) -> None:
    if not isinstance(dataset, xr.Dataset) or str(dataset.attrs.get("content")) != CONTENT:
        raise InputError(f"{name} does not hold {CONTENT}")
    version = dataset.attrs.get("format_version")
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{name} has format version {version}, and this dmtkit ({__version__}) reads up to "
            f"{FORMAT_VERSION}; upgrade dmtkit to open a newer file"
        )
