"""Compare the slopes, throughput and complexity in a result file with the theory."""

from dmtkit._support.command import Arguments, Parser, run_command
from dmtkit._support.files import figure_path


def parser() -> Parser:
    parser = Parser("simulate.compare", __doc__)
    add = parser.add_argument
    add("results", nargs="?", metavar="RESULTS.nc", help="a result file (results.nc)")
    add("--snr-min", metavar="DB", help="fit from this SNR (default: the upper half of the sweep)")
    add("--snr-max", metavar="DB", help="fit up to this SNR")
    add("--exponent", metavar="D", help="test the error rates against this exponent instead")
    add("--tolerance", metavar="X", help="how far a slope may lie from its reference (0.2)")
    add("--format", choices=("table", "json"), help="what to print (table)")
    add("--plot", metavar="FILE", help="draw the results, and the node count's tail as NAME-tail")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)
    plot = figure_path(options.pop("plot")) if "plot" in options else None
    form = options.pop("format", "table")

    from simulate.analysis import comparison, report
    from simulate.results.storage import load

    results = load(options.pop("results", "results.nc"))
    verdicts = comparison.compare_results(results, **options)
    (report.print_json if form == "json" else report.print_comparison)(verdicts)
    if plot:
        from dmtkit._support.figures import save_figure
        from simulate.analysis.plots import plot_node_tail, plot_results

        save_figure(plot_results(results), plot)
        if verdicts.verdict.dims:  # a protocol's outage has no nodes
            save_figure(plot_node_tail(results), plot.with_stem(f"{plot.stem}-tail"))


if __name__ == "__main__":
    run_command(main)
