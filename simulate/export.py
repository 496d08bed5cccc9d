"""Write a result file as CSV, one row for each decoder and SNR, for MATLAB or pgfplots."""

from dmtkit._support.command import Arguments, Parser, run_command


def main(arguments: Arguments = None) -> None:
    parser = Parser("simulate.export", __doc__)
    parser.add_argument(
        "results", nargs="?", metavar="RESULTS.nc", help="a result file (results.nc)"
    )
    parser.add_argument("--out", metavar="FILE.csv", help="where to write (standard output)")
    options = parser.options(arguments)

    from simulate.results.tables import export_csv

    text = export_csv(**{"results": "results.nc"} | options)
    if "out" not in options:
        print(text, end="")


if __name__ == "__main__":
    run_command(main)
