"""A record as an xarray Dataset, and back. docs/results.md describes the format."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from dmtkit import __version__
from dmtkit.checks import InputError
from simulate.engine.tally import GUARD_PARTS, MOMENTS, NODE_BINS, SUMS, Tally, Task
from simulate.results.figures_of_merit import TEXTS, VARIABLES, figures_of_merit
from simulate.results.record import Cell, Record, Setting
from simulate.study.decoders import parse_decoder
from simulate.study.study import Study, make_study

CONTENT = "dmtkit simulation results"
FORMAT_VERSION = 1
_CELL = ("decoder", "snr_db")
_MATRIX = ("basis_vector", "coordinate")


def labelled(dims: Any, values: Any, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dims, values, {"long_name": long_name, "units": units})


def _coordinates(record: Record) -> dict[str, xr.Variable]:
    study = record.study
    return {
        "decoder": labelled("decoder", [d.spec for d in study.decoders], "decoder"),
        "snr_db": labelled("snr_db", list(study.snr_db), "signal-to-noise ratio", "dB"),
        "round": labelled("round", np.arange(1, study.link.L + 1), "ARQ round"),
        "nodes": labelled("nodes", NODE_BINS, "least node count in the bin"),
        "moment": labelled("moment", list(MOMENTS), "what is added up over the frames"),
        "guard_part": labelled("guard_part", GUARD_PARTS, "part of the guard's depth"),
        "run_seed": labelled("run_seed", [str(seed) for seed in record.seeds], "seed of a run"),
    }


def _cell_variables(record: Record, sizes: dict[str, int]) -> dict[str, xr.Variable]:
    layout = VARIABLES | {
        f"sum_{name}": (dims, f"weighted sums of {what}", "1")
        for name, (dims, what) in SUMS.items()
    }
    layout["frames_by_seed"] = (
        ("run_seed",),
        "the first so many frames of this seed are counted",
        "1",
    )
    arrays = {
        name: np.full([sizes[dim] for dim in _CELL + dims], np.nan)
        for name, (dims, _, _) in layout.items()
    }
    for name, (long_name, absent) in TEXTS.items():
        arrays[name] = np.full([sizes[dim] for dim in _CELL], absent, dtype=object)
        layout[name] = ((), long_name, "1")
    seeds = record.seeds
    for row, decoder in enumerate(record.study.decoders):
        for column, snr_db in enumerate(record.study.snr_db):
            if cell := record.cells.get((decoder.spec, snr_db)):
                values = figures_of_merit(cell, decoder, record.study.link, record.settings[snr_db])
                values |= {f"sum_{name}": sums for name, sums in cell.tally.sums.items()}
                values["frames_by_seed"] = [cell.seeds.get(seed, 0) for seed in seeds]
                for name, value in values.items():
                    arrays[name][row, column] = value
    arrays |= {name: arrays[name].astype(str) for name in TEXTS}
    return {
        name: labelled(_CELL + dims, arrays[name], *text) for name, (dims, *text) in layout.items()
    }


def _snr_variables(record: Record) -> dict[str, xr.Variable]:
    link, snr_db = record.study.link, record.study.snr_db
    absent = Setting("", np.full_like(record.shaping, np.nan), (np.nan,) * link.L, (np.nan, np.nan))
    settings = [record.settings.get(point, absent) for point in snr_db]
    timeout, ratio = np.transpose([setting.complexity for setting in settings])
    # At a fixed rate one coding lattice serves every SNR.
    shared = next(iter(record.settings.values()), absent).generator
    generator = [setting.generator for setting in settings] if link.r else shared
    generator_dims = ("snr_db", *_MATRIX) if link.r else _MATRIX
    return {
        "rate": labelled(
            "snr_db",
            [link.rate_at(x) for x in snr_db],
            "first-round rate achieved",
            "bit/channel use",
        ),
        "sampler": labelled("snr_db", [s.sampler for s in settings], "how the frames were drawn"),
        "outage": labelled(
            ("snr_db", "round"), [s.outage for s in settings], "exact outage probability"
        ),
        "mean_timeout": labelled("snr_db", timeout, "asymptotic mean time-out, without constants"),
        "sphere_ratio": labelled("snr_db", ratio, "asymptotic sphere ratio, without constants"),
        "generator": labelled(generator_dims, generator, "basis of the coding lattice"),
        "shaping_generator": labelled(_MATRIX, record.shaping, "basis of the shaping lattice"),
        "lattice": labelled(_MATRIX, record.basis, "basis as constructed or given"),
    }


def to_dataset(record: Record, status: str) -> xr.Dataset:
    coordinates, options = _coordinates(record), record.study.options()
    sizes = {name: variable.size for name, variable in coordinates.items()}
    attributes = {
        "content": CONTENT,
        "format_version": FORMAT_VERSION,
        "dmtkit_version": __version__,
        "status": status,
        "seed": ",".join(map(str, record.seeds)),
        "study": json.dumps(options),
        **{key: options[key] for key in ("M", "N", "L", "T", "channel")},
    }
    variables = _cell_variables(record, sizes) | _snr_variables(record)
    return xr.Dataset(variables, coordinates, attributes).copy(deep=True)


def check_format(dataset: Any, name: object) -> None:
    if not isinstance(dataset, xr.Dataset) or str(dataset.attrs.get("content")) != CONTENT:
        raise InputError(f"{name} does not hold {CONTENT}")
    version = dataset.attrs.get("format_version")
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{name} has format version {version}, and this dmtkit ({__version__}) reads up to "
            f"{FORMAT_VERSION}; upgrade dmtkit to open a newer file"
        )


def study_of(dataset: xr.Dataset) -> Study:
    """The stored study, over the decoders and SNRs that the dataset still has."""
    try:
        options = json.loads(dataset.attrs["study"])
        # The lattice's file need not exist any more, and merging may pass one run's limits.
        return replace(
            make_study(
                options | {"lattice": None, "snr_db": options["snr_db"][:1], "decoders": "dfe"}
            ),
            lattice=options["lattice"],
            snr_db=tuple(map(float, np.atleast_1d(dataset.snr_db))),
            decoders=tuple(parse_decoder(str(spec)) for spec in np.atleast_1d(dataset.decoder)),
        )
    except (KeyError, AttributeError, TypeError, json.JSONDecodeError) as error:
        raise InputError(f"the results have lost their study ({error})") from None


def from_dataset(dataset: xr.Dataset) -> Record:
    study = study_of(dataset)
    try:
        record = Record(study, dataset["lattice"].values, dataset["shaping_generator"].values)
        for column, snr_db in enumerate(study.snr_db):
            _read_point(record, snr_db, dataset.isel(snr_db=column))
    except (KeyError, ValueError) as error:
        raise InputError(
            f"the results lack what adding to them needs ({str(error)[:60]})"
        ) from None
    return record


def _read_point(record: Record, snr_db: float, point: xr.Dataset) -> None:
    sampler = str(point["sampler"].values)
    if not sampler:
        return
    complexity = (float(point["mean_timeout"]), float(point["sphere_ratio"]))
    outage = tuple(point["outage"].values)
    record.settings[snr_db] = Setting(sampler, point["generator"].values, outage, complexity)
    seeds = [int(seed) for seed in point["run_seed"].values]
    sums = {name: point[f"sum_{name}"].transpose("decoder", *SUMS[name][0]).values for name in SUMS}
    for row, decoder in enumerate(record.study.decoders):
        counts = point["frames_by_seed"].values[row]
        if counts.sum() > 0:
            task = Task(decoder.spec, snr_db, sampler)
            record.cells[decoder.spec, snr_db] = Cell(
                Tally(task, int(counts.sum()), {name: sums[name][row] for name in SUMS}),
                {seed: int(count) for seed, count in zip(seeds, counts, strict=True) if count},
                str(point["stop_reason"].values[row]),
            )
