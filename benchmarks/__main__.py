"""Run the benchmarks of speed, or those named on the command line."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import (
    accuracy,
    calibration,
    cluster,
    coded,
    commands,
    fading,
    large,
    levels,
    peer,
    qam,
    rare,
    receivers,
    scaling,
    theory,
    wideband,
)

BENCHMARKS = {
    run.__name__: run
    for run in (
        peer.whole_frame,
        peer.closest_points,
        peer.large_closest_points,
        qam.sphere_detection,
        qam.kbest_link,
        qam.rare_bit_errors,
        coded.coded_frame,
        coded.soft_detection,
        coded.ldpc_decoder,
        coded.coded_threads,
        coded.rare_block_errors,
        wideband.wideband_frame,
        wideband.rare_wideband_errors,
        receivers.passes,
        receivers.expectation_propagation,
        receivers.own_code,
        fading.laws,
        fading.imperfect_links,
        fading.rare_imperfect_errors,
        fading.large_file,
        scaling.decoders,
        scaling.threads,
        scaling.frames,
        scaling.dimension,
        scaling.factorisations,
        scaling.rare_errors,
        scaling.undetected,
        levels.hard_errors,
        rare.short_codes,
        rare.own_detector,
        large.first_looks,
        large.first_lines,
        large.long_codes,
        large.sampled_frames,
        commands.printing,
        commands.start_up,
        commands.interrupt,
        commands.outage,
        theory.derivations,
        theory.listening_times,
        theory.relay_outages,
    )
}
ON_REQUEST = {
    run.__name__: run
    for run in (
        accuracy.auto_guard,
        accuracy.guard_slopes,
        accuracy.guard_under_fading,
        accuracy.tuner_misses,
        calibration.calibration,
        levels.hard_calibration,
        levels.levels_against_plain,
        coded.published_curve,
        wideband.base_station,
        wideband.packet,
        receivers.nr_gap,
        rare.large_rare_errors,
        rare.short_and_long_runs,
        large.long_code_choices,
        large.pruned_transmitter,
        large.pruned_sphere,
        cluster.distant_scheduler,
    )
}


def main() -> None:
    known = BENCHMARKS | ON_REQUEST
    if not set(sys.argv[1:]) <= set(known):
        sys.exit(f"choose from {', '.join(known)}")
    for name in sys.argv[1:] or BENCHMARKS:
        for line in known[name]():
            verdict = {True: "met", False: "MISSED", None: ""}[line.met]
            print(f"{line.what:43}{line.measured:52}{line.target:12}{verdict}".rstrip(), flush=True)


if __name__ == "__main__":
    main()
