"""Sums over frames. Threads, clusters, resuming and merging are all one addition of these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.tails import by_weight
from simulate.link import Link, Rule

# The lower edges of the node histograms: 0, then four bins an octave.
NODE_BINS = np.unique(np.append(0, np.ceil(2 ** (np.arange(121) / 4)))).astype(np.int64)
# Those of the information after round L, over the rate: 0, then eight bins an octave.
INFORMATION_BINS = np.append(0, 2 ** (np.arange(-16, 48) / 8)).round(4)
MOMENTS = ("count", "sum", "sum of squares")

# Each sum's dimensions, and the quantity that is weighted and summed.
SUMS = {
    "error": (("moment",), "frame errors"),
    "undetected": (("moment",), "errors acknowledged before round L"),
    "final": (("moment",), "errors that were not acknowledged before round L"),
    "probes": ((), "probes, each counting 1"),
    "probed": (("moment",), "the probes' estimates of the undetected rate"),
    "probed_final": (("moment",), "the probes' estimates of round L's errors on strong channels"),
    "unprobed": (("moment",), "errors of round L that probes leave to the frames"),
    "format_1": ((), "frames from the importance sampler of format 1, each counting 1"),
    "overflow": (("moment",), "errors for lack of nodes"),
    "extra_rounds": (("moment",), "rounds past the first"),
    "spared_rounds": (("moment",), "rounds short of L"),
    "extra_nodes": (("moment",), "nodes past m"),
    "nack": (("round", "moment"), "frames without ACK so far"),
    "ack": (("round", "moment"), "frames with ACK so far"),
    "outage": (("round", "moment"), "frames in outage"),
    "bits": (("moment",), "the share of a frame's bits that are wrong"),
    "symbols": (("moment",), "the share of a frame's symbols that are wrong"),
    "undetected_by_round": (("round",), "undetected errors, by the round of their ACK"),
    "probed_by_round": (("round",), "the probes' estimates of those"),
    "bits_by_round": (("round",), "the share of wrong bits, by the round of the answer"),
    "symbols_by_round": (("round",), "the same for symbols"),
    "passable": (("round", "moment"), "the chances that a real CRC passes a wrong block"),
    "passable_bits": ((), "those before round L, times the share of wrong bits"),
    "round_nodes": (("round", "nodes"), "searches by their nodes"),
    "message_nodes": (("nodes", "moment"), "frames by their nodes"),
    "late_by_weight": (
        ("round", "weight_bin"),
        "frames not rightly delivered so far, each counting 1",
    ),
    "frames_by_information": (("information_bin",), "frames by their channel's information"),
    "error_by_information": (("information_bin",), "frame errors by the same"),
    "extra_passes": ((), "a detector's passes after the first of each round"),
}
# A file that was begun before these existed has them for its later frames alone.
LATER_SUMS = ("late_by_weight", "frames_by_information", "error_by_information", "extra_passes")


class Task(NamedTuple):
    decoder: str
    snr_db: float
    sampler: str


@dataclass(frozen=True, eq=False)
class Tally:
    task: Task
    frames: int
    sums: Mapping[str, Any]  # one that is left out is 0

    def __add__(self, other: "Tally") -> "Tally":
        if self.task != other.task:
            raise ValueError(f"cannot add the tallies of {self.task} and {other.task}")
        sums = {name: self.sums.get(name, 0) + other.sums.get(name, 0) for name in SUMS}
        return Tally(self.task, self.frames + other.frames, sums)

    def __sub__(self, other: "Tally") -> "Tally":
        negative = {name: -sums for name, sums in other.sums.items()}
        return self + Tally(other.task, -other.frames, negative)

    @property
    def probes(self) -> int:
        return int(self.sums["probes"])

    def count(self, name: str) -> int:
        """How many frames had the event, whatever their weights."""
        return int(self.sums[name][0])


def weighted_moments(values: Array, weight: Array) -> Array:
    """The `MOMENTS` of values whose last axis runs over frames."""
    moments = np.zeros((*values.shape[:-1], len(MOMENTS)))
    if values.any():
        weighted = values * weight
        moments[..., 0] = np.count_nonzero(values, axis=-1 if values.ndim > 1 else None)
        moments[..., 1], moments[..., 2] = weighted.sum(axis=-1), np.square(weighted).sum(axis=-1)
    return moments


def of_runs(runs: Sequence[Tally]) -> Tally:
    """The sum of independent runs, whose own frames depend on each other.

    Each sum of squares becomes the one that gives the variance between the runs.
    """
    total, sizes = sum(runs[1:], runs[0]), np.array([run.frames for run in runs])
    sums = dict(total.sums)
    for name in (name for name, (dims, _) in SUMS.items() if "moment" in dims):
        each = np.stack([run.sums[name][..., 1] for run in runs], axis=-1)
        mean = each.sum(axis=-1) / total.frames
        spread = np.square(each - mean[..., None] * sizes).sum(axis=-1)
        squares = spread * len(runs) / max(len(runs) - 1, 1) + mean**2 * total.frames
        sums[name] = sums[name].copy()
        sums[name][..., 2] = squares if len(runs) > 1 else np.square(each[..., 0])
    return Tally(total.task, total.frames, sums)


def late_frames(outcome: Array, rounds: int) -> Array:
    """Those that are not rightly delivered within so many."""
    return (outcome["wrong"] != 0) | (outcome["rounds"] > rounds)


def tally_frames(
    task: Task,
    weight: Array,
    outcome: Array,
    nodes: Array,
    information: Array,
    is_probed: Array,
    link: Link,
    rules: Sequence[Rule],
) -> Tally:
    """Sum one decoder's frames. `nodes` are frames x L, and so is the `information` over the rate.

    `is_probed` marks those whose channel is so strong that probes measure its errors in round L.
    """
    L, parts = link.L, link.family.message_parts()
    rounds, wrong, overflow = outcome["rounds"], outcome["wrong"] != 0, outcome["overflow"] != 0
    each_round = np.arange(1, L + 1)[:, None]
    undetected = (wrong & ~overflow & (rounds < L)) | (outcome["missed"] != 0)
    # Round L ends without ACK only when it runs out of nodes, or fails its CRC.
    refused = wrong & ~undetected if rules[-1].crc else overflow
    nack = (rounds > each_round) | (refused & (rounds == L))
    total, durations = nodes.sum(axis=1), np.array(link.grid.durations)

    moments = partial(weighted_moments, weight=weight)

    def histogram(counts: Array, weights: Array) -> Array:
        bins = np.searchsorted(NODE_BINS, counts, side="right") - 1
        return np.bincount(bins, weights, len(NODE_BINS)).astype(float)

    def by_round(values: Array) -> Array:
        return np.bincount(rounds - 1, weight * values, L).astype(float)

    bits, symbols = (outcome[part] / parts.get(part, 1) for part in ("bits", "symbols"))
    passable, passable_bits = np.zeros((len(weight), L)), np.zeros(len(weight))
    passes = np.zeros(len(weight))
    if "passable" in (outcome.dtype.names or ()):
        passes = outcome["extra_passes"]
        passable, passable_bits = outcome["passable"], outcome["passable_bits"] / parts["bits"]
    classes = np.searchsorted(INFORMATION_BINS[1:], information[:, -1], side="right")
    sums = {
        "error": moments(wrong),
        "undetected": moments(undetected),
        "final": moments(wrong & ~undetected),
        "probes": np.zeros(()),
        "probed": np.zeros(len(MOMENTS)),
        "probed_final": np.zeros(len(MOMENTS)),
        "unprobed": moments(wrong & ~undetected & ~is_probed),
        "format_1": np.zeros(()),
        "bits": moments(bits),
        "symbols": moments(symbols),
        "undetected_by_round": by_round(undetected),
        "probed_by_round": np.zeros(L),
        "bits_by_round": by_round(bits),
        "symbols_by_round": by_round(symbols),
        "passable": moments(passable.T),
        "passable_bits": np.array(weight @ passable_bits),
        "extra_passes": np.array(weight @ passes),
        "overflow": moments(overflow),
        "extra_rounds": moments(durations[rounds - 1] - 1),
        "spared_rounds": moments(durations[-1] - durations[rounds - 1]),
        "extra_nodes": moments(total - link.dimension),
        "nack": moments(nack),
        "ack": moments(~nack),
        "outage": moments(information.T < 1),
        "round_nodes": np.array([histogram(nodes[:, l], weight * (rounds > l)) for l in range(L)]),
        "message_nodes": np.stack([histogram(total, weight**power) for power in range(3)], axis=1),
        "late_by_weight": np.array(
            [by_weight(weight[late_frames(outcome, l + 1)]) for l in range(L)]
        ),
        "frames_by_information": np.bincount(classes, weight, len(INFORMATION_BINS)),
        "error_by_information": np.bincount(classes, weight * wrong, len(INFORMATION_BINS)),
    }
    return Tally(task, len(weight), sums)


def tally_probes(task: Task, worth: Array, rounds: Array, pooled: Array, L: int) -> Tally:
    """`worth` is each probe's weighted estimate of the errors of its round.

    Those that are `pooled` depend on each other, so the first of them gets the worth of all.
    """
    is_last = rounds == L
    if pooled.any():
        together, worth = worth[pooled].sum(), np.where(pooled, 0, worth)
        worth[pooled.argmax()] = together
    sums = {
        "probes": np.array(len(worth), float),
        "probed": weighted_moments(worth * ~is_last, np.ones(1)),
        "probed_final": weighted_moments(worth * is_last, np.ones(1)),
        "probed_by_round": np.bincount(rounds - 1, worth * ~is_last, L).astype(float),
    }
    return Tally(task, 0, sums)
