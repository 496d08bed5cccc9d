"""Run the benchmarks: all of them, or those named on the command line."""

import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks import commands, peer, scaling

BENCHMARKS = {
    run.__name__: run
    for run in (
        peer.whole_frame,
        peer.closest_points,
        scaling.decoders,
        scaling.threads,
        scaling.frames,
        scaling.dimension,
        scaling.rare_errors,
        commands.start_up,
        commands.interrupt,
        commands.outage,
    )
}
if not set(sys.argv[1:]) <= set(BENCHMARKS):
    sys.exit(f"choose from {', '.join(BENCHMARKS)}")
for name in sys.argv[1:] or BENCHMARKS:
    for line in BENCHMARKS[name]():
        verdict = {True: "met", False: "MISSED", None: ""}[line.met]
        print(f"{line.what:38}{line.measured:52}{line.target:12}{verdict}".rstrip(), flush=True)
