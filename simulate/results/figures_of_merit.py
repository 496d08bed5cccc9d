"""The variables that users read, computed from one cell."""

from typing import Any

import numpy as np

from simulate.engine import estimates
from simulate.results.record import Cell, Setting
from simulate.study.decoders import Decoder
from simulate.study.link import Link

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
    "trusted": ((), "1 unless there is a warning", "1"),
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
TEXTS = {
    "stop_reason": ("why the point stopped", "not run"),
    "warning": ("why the error rate is not to be trusted", ""),
}


def with_interval(name: str, estimate: Any) -> dict[str, Any]:
    suffixes = ("", "_standard_error", "_low", "_high")
    return {name + end: value for end, value in zip(suffixes, np.transpose(estimate), strict=True)}


def figures_of_merit(cell: Cell, decoder: Decoder, link: Link, setting: Setting) -> dict[str, Any]:
    tally, sums, frames = cell.tally, cell.tally.sums, cell.tally.frames
    rules = decoder.rules(link, tally.task.snr_db)
    hidden = estimates.hidden_errors(tally, rules[0].guard)
    # Decided from the theory, not from the sample, so that the estimate stays unbiased.
    usual = [
        index < link.L - 1 and (rule.search == "SKIP" or outage > 0.5)
        for index, (rule, outage) in enumerate(zip(rules, setting.outage, strict=True))
    ]
    nack = [estimates.nack_probability(tally, index, usual[index]) for index in range(link.L)]
    rounds = 1 + sum(estimate.value for estimate in nack[:-1])
    throughput = link.rate_at(tally.task.snr_db) / rounds
    rounds_error = estimates.mean(sums["spared_rounds" if usual[0] else "extra_rounds"], frames)[1]
    extra_nodes, nodes_error = estimates.mean(sums["extra_nodes"], frames)
    warning = estimates.doubt(tally, rules[0])
    return {
        **with_interval(
            "fer", estimates.error_rate(sums["error"], frames, setting.sampler, hidden)
        ),
        **with_interval(
            "undetected", estimates.error_rate(sums["undetected"], frames, setting.sampler, hidden)
        ),
        **with_interval("nack", nack),
        **with_interval(
            "sampled_outage",
            [estimates.probability(m, frames, setting.sampler) for m in sums["outage"]],
        ),
        "throughput": throughput,
        "throughput_standard_error": throughput * rounds_error / rounds,
        "mean_nodes": link.dimension + extra_nodes,
        "mean_nodes_standard_error": nodes_error,
        "frames": frames,
        "errors": tally.count("error"),
        "overflows": tally.count("overflow"),
        "effective_samples": estimates.effective_samples(sums["error"]),
        "trusted": not warning,
        "node_histogram": sums["round_nodes"] / frames,
        "message_node_histogram": sums["message_nodes"][:, 1] / frames,
        "stop_reason": cell.stop_reason,
        "warning": warning,
    }
