"""Find the limit, guard or margin with the most throughput under an error-rate target."""

from dmtkit._support.command import Arguments, Parser, run_command
from dmtkit._support.files import figure_path
from simulate.flags import add_common_flags, add_link_flags, add_running_flags
from simulate.tuner.goal import ACK_RULES, make_tuning


def parser() -> Parser:
    parser = Parser("simulate.tune", __doc__, ["--T 1 --rate 4 --snr 15 --fer 1e-2 --frames 1e4"])
    add = add_common_flags(parser).add_argument
    add("--snr", metavar="DB", help="one SNR (20)")
    add("--ebn0", metavar="DB", help="one Eb/N0, in place of --snr")
    add("--fer", metavar="RATE", help="the error-rate target (1e-3)")
    add("--throughput", metavar="BITS", help="with this second target, find the fewest nodes")
    add("--b", metavar="LIST", help="the biases to try (0.4,0.6,1)")
    add("--family", metavar="LIST", help=f"the ACK rules to try ({','.join(ACK_RULES)})")
    add("--max-limit", metavar="N", help="the largest time-out limit to try (5000)")
    add("--frames", metavar="N", help="frames to score, and again to confirm (1e5)")
    add("--out", metavar="FILE.nc", help="keep every setting's figures; the same tuning resumes")
    add("--plot", metavar="FILE", help="draw the frontiers: .png, .pdf or .svg")
    add_link_flags(parser)
    add_running_flags(parser.add_argument_group("how it runs"))
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)
    plot = figure_path(options.pop("plot")) if "plot" in options else None
    tuning = make_tuning(options.pop("study", None), options)

    from simulate.tuner.choice import run_tuning
    from simulate.tuner.report import print_tuning

    frontier = run_tuning(tuning, progress=True)
    print_tuning(frontier)
    if plot:
        from dmtkit._support.figures import save_figure
        from simulate.tuner.plot import plot_frontier

        save_figure(plot_frontier(frontier), plot)


if __name__ == "__main__":
    run_command(main)
