"""Draw the results in a file."""

from dmtkit._support import checks
from dmtkit._support.command import Arguments, Parser, run_command, tell
from dmtkit._support.files import as_path, figure_path

_EXAMPLES = ("results.nc", "results.nc --journal --panels fer --out figure.pdf")


def parser() -> Parser:
    parser = Parser("simulate.plot", __doc__, _EXAMPLES)
    add = parser.add_argument
    add("results", nargs="?", metavar="RESULTS.nc", help="a result file (results.nc)")
    add("--out", metavar="FILE", help="a .png, .pdf, .svg or .eps (named after the results)")
    add("--journal", action="store_true", help="for a journal's column, and as a PDF by default")
    add(
        "--panels",
        metavar="LIST",
        help="of fer, ber, ser, undetected, nack, late, throughput, goodput, nodes and "
        "finite_length (those that suit the link)",
    )
    add("--x", metavar="snr_db|ebn0_db", help="the horizontal axis (as it was run)")
    add("--width", metavar="INCHES", help="of the figure (3.5 for a journal)")
    add(
        "--label",
        action="append",
        nargs=2,
        metavar=("OLD", "NEW"),
        help="rename a legend entry or a decoder; an empty name hides it",
    )
    add("--exponent", metavar="D", help="a slope to draw beside a protocol's outage")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)
    source = options.pop("results", "results.nc")
    suffix = ".pdf" if options.get("journal") else ".png"
    out = options.pop("out", None) or as_path(source).stem + suffix
    if figure_path(out) == as_path(source).resolve():
        raise checks.InputError(f"{out} is the file to draw; give the figure another with --out")
    labels = dict(options.pop("label", ()))

    from dmtkit._support.figures import save_figure
    from simulate.analysis.plots import plot_results

    save_figure(plot_results(source, labels=labels, **options), out)
    tell(f"wrote {out}")


if __name__ == "__main__":
    run_command(main)
