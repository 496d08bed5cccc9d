"""The variables that users read, computed from one cell."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from simulate.engine import estimates
from simulate.engine.simulation import reader_of
from simulate.fading.frame_channel import channel_of
from simulate.link import Decoder, Link
from simulate.results.delivery import Delivery
from simulate.results.record import Cell, Setting

_RATE = "bit/channel use"
# name: (dimensions after decoder and snr_db, long name, units)
VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "fer": ((), "frame error rate", "1"),
    "fer_standard_error": ((), "standard error of the frame error rate", "1"),
    "fer_low": ((), "lower 95% limit of the frame error rate", "1"),
    "fer_high": ((), "upper 95% limit of the frame error rate", "1"),
    "undetected": ((), "rate of errors acknowledged before round L", "1"),
    "undetected_standard_error": ((), "standard error of the undetected rate", "1"),
    "undetected_low": ((), "lower 95% limit of the undetected rate", "1"),
    "undetected_high": ((), "upper 95% limit of the undetected rate", "1"),
    "throughput": ((), "throughput", _RATE),
    "throughput_standard_error": ((), "standard error of the throughput", _RATE),
    "mean_nodes": ((), "mean nodes a message", "1"),
    "mean_nodes_standard_error": ((), "standard error of the mean nodes", "1"),
    "frames": ((), "frames simulated", "1"),
    "errors": ((), "simulated frames in error, not weighted", "1"),
    "overflows": ((), "errors for lack of nodes, not weighted", "1"),
    "effective_samples": ((), "equally weighted errors that the error rate is worth", "1"),
    "probes": ((), "probes run for the undetected rate", "1"),
    "trusted": ((), "1 unless there is a warning", "1"),
    "fer_trusted": ((), "1 unless the frame error rate is flagged", "1"),
    "undetected_trusted": ((), "1 unless the undetected rate is flagged", "1"),
    "nack_trusted": (("round",), "1 unless p(l) is flagged", "1"),
    "guard_depth": (("round",), "depth of the guard, where there is one", "1"),
    "nack": (("round",), "probability of no ACK in this round or before, p(l)", "1"),
    "nack_standard_error": (("round",), "standard error of p(l)", "1"),
    "nack_low": (("round",), "lower 95% limit of p(l)", "1"),
    "nack_high": (("round",), "upper 95% limit of p(l)", "1"),
    "sampled_outage": (("round",), "outage probability among the simulated frames", "1"),
    "sampled_outage_standard_error": (("round",), "standard error of the sampled outage", "1"),
    "sampled_outage_low": (("round",), "lower 95% limit of the sampled outage", "1"),
    "sampled_outage_high": (("round",), "upper 95% limit of the sampled outage", "1"),
    "node_histogram": (("round", "nodes"), "probability of this round with these nodes", "1"),
    "message_node_histogram": (("nodes",), "probability of these nodes over all rounds", "1"),
}
_SUFFIXES = {
    "": "{}",
    "_standard_error": "standard error of the {}",
    "_low": "lower 95% limit of the {}",
    "_high": "upper 95% limit of the {}",
    "_trusted": "1 unless the {} is flagged",
}
# Those that format 3 has added.
LATER_VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    f"{name}{suffix}": ((), text.format(meaning), units)
    for name, meaning, units in (
        ("ber", "bit error rate", "1"),
        ("ser", "symbol error rate", "1"),
        ("goodput", "throughput of the messages that are delivered", _RATE),
    )
    for suffix, text in _SUFFIXES.items()
    if name + suffix != "goodput_trusted"
}
# And those of format 5.
LATEST_VARIABLES: dict[str, tuple[tuple[str, ...], str, str]] = {
    "mean_iterations": ((), "mean iterations of a coded link's decoder, over all rounds", "1"),
    "mean_iterations_standard_error": ((), "standard error of the mean iterations", "1"),
} | {
    f"{name}{suffix}": (("round",), text.format(meaning), "1")
    for name, meaning in (
        ("delivered", "probability of a right delivery within so many rounds"),
        ("late", "probability of no right delivery within so many rounds"),
    )
    for suffix, text in _SUFFIXES.items()
}
MEAN_PASSES = "mean passes of a coded link's detector and decoder, over all rounds"
VARIABLES |= LATER_VARIABLES | LATEST_VARIABLES | {"mean_passes": ((), MEAN_PASSES, "1")}
FEW_CHANNELS = "too few channels for so low a rate"
# An error rate must stand for this many of the user's channels.
_LEAST_CHANNELS = 20
TEXTS = {
    "stop_reason": ("why the point stopped", "not run"),
    "warning": ("why a value is not to be trusted", ""),
}


def with_interval(name: str, estimate: Any) -> dict[str, Any]:
    """The variables of an estimate, or of a list of them."""
    values = zip((name + end for end in _SUFFIXES), np.transpose(estimate), strict=True)
    return {key: value for key, value in values if key in VARIABLES}


def effective_errors(fer: estimates.Estimate, sums: Mapping[str, Any], sampler: str) -> float:
    if sampler != "plain" and sums["probes"]:
        return fer.effective_samples
    return estimates.effective_samples(sums["error"])


def goodput(values: Any, rate: Any, rounds: Callable[[str], Any]) -> dict[str, Any]:
    """From the other variables. `rounds` gives the mean duration for a limit of p(l).

    Errors and retransmissions go together, so their uncertainties are added, not their squares.
    """
    delivered, throughput = 1 - values["fer"], values["throughput"]
    error = (
        values["throughput_standard_error"] * delivered + throughput * values["fer_standard_error"]
    )
    return {
        "goodput": throughput * delivered,
        "goodput_standard_error": error,
        "goodput_low": rate * (1 - values["fer_high"]) / rounds("nack_high"),
        "goodput_high": rate * (1 - values["fer_low"]) / rounds("nack_low"),
    }


def _rests_on_few_channels(link: Link, fer: estimates.Estimate) -> bool:
    """Drawing the same channels again does not tell more about the law that they came from."""
    channel, rate = channel_of(link), fer.value or fer.high
    count = channel.realisations
    return bool(count) and count * rate ** (1 / channel.independent_draws) < _LEAST_CHANNELS


def figures_of_merit(cell: Cell, decoder: Decoder, link: Link, setting: Setting) -> dict[str, Any]:
    tally, sums, frames = cell.tally, cell.tally.sums, cell.tally.frames
    rules = decoder.rules(link, tally.task.snr_db)
    reader = reader_of(
        link, tally.task.snr_db, setting.sampler, setting.outage, rules, bool(cell.older_seeds)
    )
    rates, completed = reader.rates(sums, frames), reader.completed(sums)
    delivery = Delivery(rates, completed, link)
    late = [delivery.late(l) for l in range(1, link.L + 1)]
    rounds = delivery.mean_duration(np.array([estimate.value for estimate in rates.nack]))
    rate = link.net_rate_at(tally.task.snr_db)
    throughput = rate / rounds
    measured = "spared_rounds" if reader.usually_nack(0) else "extra_rounds"
    rounds_error = estimates.mean(sums[measured], frames)[1]
    extra_nodes, nodes_error = estimates.mean(sums["extra_nodes"], frames)
    values = {
        **with_interval("fer", late[-1]),
        **with_interval("undetected", delivery.undetected),
        **with_interval("late", late),
        **with_interval("delivered", [estimate.complement() for estimate in late]),
        **with_interval("nack", rates.nack),
        **with_interval(
            "sampled_outage",
            [reader.sampled_outage(moments, frames) for moments in sums["outage"]],
        ),
        "throughput": throughput,
        "throughput_standard_error": throughput * rounds_error / rounds,
        "mean_nodes": link.dimension + extra_nodes,
        "mean_nodes_standard_error": nodes_error,
        "frames": frames,
        "errors": tally.count("error"),
        "overflows": tally.count("overflow"),
        "effective_samples": effective_errors(rates.fer, completed, setting.sampler),
        "probes": sums["probes"],
        "trusted": not rates.warning,
        "guard_depth": [rule.guard if rule.guard >= 0 else np.nan for rule in rules],
        "node_histogram": sums["round_nodes"] / frames,
        "message_node_histogram": sums["message_nodes"][:, 1] / frames,
        "stop_reason": cell.stop_reason,
        "warning": rates.warning,
    }
    for part, name in zip(link.family.message_parts(), rates.parts, strict=True):
        values |= with_interval(name, delivery.wrong_part(name, part))
    if link.family.work != "nodes":
        work = f"mean_{link.family.work}"
        values |= {work: values["mean_nodes"], f"{work}_standard_error": nodes_error}
    if link.fec:
        reached = [1, *values["nack"][:-1]] @ np.array([rule.search != "SKIP" for rule in rules])
        values["mean_passes"] = reached + sums["extra_passes"] / frames
    if _rests_on_few_channels(link, rates.fer):
        doubts = (
            "trusted",
            *(f"{name}_trusted" for name in ("fer", "late", "delivered", *rates.parts)),
        )
        values |= {"warning": FEW_CHANNELS} | dict.fromkeys(doubts, False)
    return values | goodput(values, rate, lambda name: delivery.mean_duration(values[name]))
