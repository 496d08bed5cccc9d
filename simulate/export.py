"""Write a result file as CSV, as a .mat file, or as a table for pgfplots."""

from dmtkit._support.checks import InputError
from dmtkit._support.command import Arguments, Parser, run_command

_EXAMPLES = (
    "results.nc --columns decoder,snr_db,fer",
    "results.nc --out curves.mat",
    "results.nc --format pgfplots --out curves.dat",
)


def parser() -> Parser:
    parser = Parser("simulate.export", __doc__, _EXAMPLES)
    add = parser.add_argument
    add("results", nargs="?", metavar="RESULTS.nc", help="a result file (results.nc)")
    add("--out", metavar="FILE", help="where to write (standard output)")
    add("--format", choices=("csv", "mat", "pgfplots"), help="(csv; mat for a name in .mat)")
    add("--columns", metavar="LIST", help="those to keep (all; for pgfplots the main error rate)")
    return parser


def main(arguments: Arguments = None) -> None:
    options = {"results": "results.nc"} | parser().options(arguments)
    is_mat = options.get("out", "").lower().endswith(".mat")
    form = options.pop("format", "mat" if is_mat else "csv")
    if form == "mat" and "out" not in options:
        raise InputError("a .mat file needs a name; add --out FILE.mat")

    from simulate.results import exports

    if form == "mat":
        exports.export_mat(**options)
        return
    text = (exports.export_csv if form == "csv" else exports.export_pgfplots)(**options)
    if "out" not in options:
        print(text, end="")


if __name__ == "__main__":
    run_command(main)
