"""Simulate a MIMO ARQ link. Run the same command again to resume or extend its results."""

from dmtkit._support import checks
from dmtkit._support.command import Arguments, Parser, run_command, tell
from simulate.flags import add_common_flags, add_link_flags, add_running_flags
from simulate.study.job import make_job

_EXAMPLES = (
    "--code vblast --M 4 --N 4 --decoder ml --decoder mmse --snr 0:5:20 --out ber.nc",
    "--code alamouti --fec nr:k=256,n=512 --L 4 --snr 0:5:10 --out harq.nc",
    "--fec nr:mcs=8,prbs=10 --fading tdl:profile=TDLC300 --M 1 --snr 0:2:8 --out 5g.nc",
    "--T 1 --rate 4 --decoder timeout:limit=50 --snr 10,20 --out lattice.nc",
)


def parser() -> Parser:
    parser = Parser("simulate.run", __doc__, _EXAMPLES)
    add = add_common_flags(parser).add_argument
    add("--decoder", action="append", metavar="SPEC", help="such as ml; repeat it (the usual ones)")
    add("--snr", metavar="DB", help="start:step:stop, or 10,20 (10:2:30; 0:5:40 for QAM)")
    add("--ebn0", metavar="DB", help="Eb/N0 at each receive antenna, in place of --snr")
    add("--vary", action="append", metavar="OPTION=VALUES", help="more links, as in L=1,2,3")
    add("--out", metavar="FILE.nc", help="the result file (results.nc)")
    add("--plot", metavar="FILE", help="draw the results: .png, .pdf or .svg")
    add_link_flags(parser)

    group = parser.add_argument_group("how it runs, and when a point stops")
    add = group.add_argument
    add("--errors", metavar="N", help="errors to count under plain sampling (100; QAM 400)")
    add("--precision", metavar="X", help="relative standard error, if weighted (0.1; QAM 0.05)")
    add("--min-frames", metavar="N", help="never stop for accuracy before this (10000)")
    add(
        "--max-frames",
        metavar="N",
        help="always stop here (1e6, or 1e7 by levels; first look fewer)",
    )
    add("--max-time", metavar="SECONDS", help="for each SNR (none)")
    add("--stop-below", metavar="RATE", help="skip a decoder's higher SNRs once it is under this")
    add("--target-fer", metavar="RATE", help="that the best MCS must meet, with --vary fec.mcs")
    add("--outage-curves", metavar="auto|full|off", help="effort for sampled outage (auto)")
    add_running_flags(group)
    add("--overwrite", action="store_true", help="start afresh, whatever the result file holds")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)
    target = options.pop("target_fer", None)
    target = target and checks.number("target-fer", target, 0, 1, above=True)
    job = make_job(options.pop("study", None), options, default_out="results.nc")

    if large := next((study.link for study in job.studies if study.link.family.is_large), None):
        tell(f"setting up a large link, of {large.dimension} dimensions")

    from simulate.analysis.adaptation import MCS, print_best_mcs
    from simulate.analysis.closing import print_closing
    from simulate.analysis.report import print_summary
    from simulate.results.tables import print_results
    from simulate.sweeps.running import run_job

    results = run_job(job, progress=True)
    print_results(results)
    verdicts = []
    if results.sizes["snr_db"] > 1:
        verdicts = print_summary(results)
    if MCS in results.dims:
        print_best_mcs(results, target)
    print_closing(results, verdicts, job.out, job.plot)


if __name__ == "__main__":
    run_command(main)
