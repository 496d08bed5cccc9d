"""From a Dataset back to a record that frames can be added to."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from dmtkit._support.arrays import Array
from simulate.engine.tally import MOMENTS, NODE_BINS, SUMS, Tally, Task
from simulate.results.dataset import (
    CELL,
    CONSTELLATION,
    MATRIX,
    RULE_FIELDS,
    later_coordinates,
    rule_numbers,
)
from simulate.results.layout import check_distinct, in_order, spoilt, values_of
from simulate.results.provenance import study_of
from simulate.results.record import Cell, Record, Setting


def _read_settings(record: Record, dataset: xr.Dataset) -> None:
    link, each = record.study.link, ("snr_db",)
    samplers, timeouts, ratios = (
        values_of(dataset, name, each) for name in ("sampler", "mean_timeout", "sphere_ratio")
    )
    outages, errors = (
        values_of(dataset, name, (*each, "round")) for name in ("outage", "outage_standard_error")
    )
    pairs = np.full((*outages.shape, 2), np.nan)
    for place, name in enumerate(CONSTELLATION):
        if name in dataset:
            pairs[..., place] = values_of(dataset, name, (*each, "round"))
    generators = values_of(dataset, "generator", (*each, *MATRIX) if link.r else MATRIX)
    for k, snr_db in enumerate(record.study.snr_db):
        if samplers[k] in ("plain", "importance", "levels"):
            generator = generators[k] if link.r else generators
            complexity = (float(timeouts[k]), float(ratios[k]))
            record.settings[snr_db] = Setting(
                str(samplers[k]), generator, (*outages[k],), (*errors[k],), complexity, (*pairs[k],)
            )


def _check_cell(record: Record, tally: Tally, fingerprint: float) -> None:
    where = f"{tally.task.decoder} at {tally.task.snr_db:g} dB"
    if not all(np.isfinite(sums).all() for sums in tally.sums.values()):
        raise spoilt(f"some sums of {where} are masked")
    # Every frame falls in one bin of the nodes.
    if (counted := tally.sums["message_nodes"][:, 0].sum()) != tally.frames:
        raise spoilt(
            f"{where} has sums over {counted:,.0f} frames, but its seeds (`run_seed`) account for "
            f"{tally.frames:,}"
        )
    if not np.isnan(fingerprint) and fingerprint != record.fingerprint(tally.task):
        raise spoilt(f"{where} was run on another link or code, or under another label")


def _read_cells(record: Record, dataset: xr.Dataset) -> None:
    seeds = [int(seed) for seed in np.atleast_1d(dataset["run_seed"])]
    counts = np.nan_to_num(values_of(dataset, "frames_by_seed", (*CELL, "run_seed")))
    older = counts  # a selection that has lost this variable gets the cautious answer
    if "older_sampler" in dataset:
        older = values_of(dataset, "older_sampler", (*CELL, "run_seed"))
    if "older_ties" in dataset:
        ties = values_of(dataset, "older_ties", ("run_seed",))
        record.older_ties = frozenset(seed for seed, x in zip(seeds, ties, strict=True) if x == 1)
    sums = {name: values_of(dataset, f"sum_{name}", CELL + SUMS[name][0]) for name in SUMS}
    reasons = values_of(dataset, "stop_reason", CELL)
    prints: Array = np.full(reasons.shape, np.nan)
    if "fingerprint" in dataset:
        prints = values_of(dataset, "fingerprint", CELL)
    rules = (
        values_of(dataset, "rule", (*CELL, "round", "rule_field")) if "rule" in dataset else None
    )
    used = counts.any(axis=2) | np.nan_to_num(sums["message_nodes"]).any(axis=(2, 3))
    for at in zip(*np.nonzero(used), strict=True):
        spec, snr_db = record.study.decoders[at[0]].spec, record.study.snr_db[at[1]]
        if snr_db not in record.settings:
            raise spoilt(f"the sampler at {snr_db:g} dB is masked")
        task = Task(spec, snr_db, record.settings[snr_db].sampler)
        tally = Tally(task, int(counts[at].sum()), {name: sums[name][at] for name in SUMS})
        _check_cell(record, tally, prints[at])
        current = rule_numbers(record.study.decoders[at[0]].rules(record.study.link, snr_db))
        if rules is not None and not np.allclose(rules[at], current, rtol=1e-9, atol=0):
            raise spoilt(f"{spec} followed another rule at {snr_db:g} dB than it does now")
        by_seed = {seed: int(n) for seed, n in zip(seeds, counts[at], strict=True) if n}
        # Plain frames have not changed.
        is_weighted = task.sampler != "plain" or tally.probes
        older_seeds = {seed for seed, x in zip(seeds, older[at], strict=True) if x and is_weighted}
        record.cells[spec, snr_db] = Cell(
            tally, by_seed, str(reasons[at]), frozenset(older_seeds & by_seed.keys())
        )


def from_dataset(dataset: xr.Dataset) -> Record:
    """Any selection or combination of whole points of one link will do. The rest is refused."""
    for dim in (*CELL, "run_seed"):
        check_distinct(dataset, dim)
    study = study_of(dataset)
    fixed: dict[str, Sequence[object]] = {
        "round": range(1, study.link.L + 1),
        "moment": MOMENTS,
        **({"rule_field": RULE_FIELDS} if "rule" in dataset else {}),
        "nodes": NODE_BINS.tolist(),
        **{dim: labels.values.tolist() for dim, labels in later_coordinates().items()},
    }
    for dim, labels in fixed.items():
        dataset = in_order(dataset, dim, labels)
    for dim in MATRIX:
        if dataset.sizes.get(dim) != study.link.dimension:
            raise spoilt(f"the lattices were cut along `{dim}`")
    basis, shaping = (values_of(dataset, name, MATRIX) for name in ("lattice", "shaping_generator"))
    if not (np.isfinite(basis).all() and np.isfinite(shaping).all()):
        raise spoilt("the lattices are masked")
    record = Record(study, basis, shaping)
    _read_settings(record, dataset)
    _read_cells(record, dataset)
    return record
