"""Add up result files of one link. Points that they share must come from different seeds."""

from dmtkit._support.command import Arguments, Parser, run_command


def parser() -> Parser:
    parser = Parser("simulate.merge", __doc__)
    parser.add_argument("sources", nargs="+", metavar="RESULTS.nc", help="the files to add")
    parser.add_argument(
        "--out", required=True, metavar="FILE.nc", help="a new file, or one of those"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace another file at --out")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)

    from simulate.results.merging import merge_results
    from simulate.results.tables import print_results

    print_results(merge_results(**options))


if __name__ == "__main__":
    run_command(main)
