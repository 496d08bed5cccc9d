"""Reproduce the paper: its figures, Table I beside tuned limits, and a verdict on each claim."""

import textwrap

from dmtkit._support.command import Arguments, Parser, run_command


def parser() -> Parser:
    parser = Parser("simulate.paper", __doc__)
    add = parser.add_argument
    add("--quick", action="store_true", help="few frames, and so fewer verdicts")
    add("--out", metavar="DIR", help="where to write (paper-results, or paper-results-quick)")
    add("--workers", metavar="N", help="threads (all cores)")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)

    from simulate.reproduction.document import QUICK_NOTE, print_findings
    from simulate.reproduction.paper import reproduce_paper

    print_findings(reproduce_paper(progress=True, **options))
    if options.get("quick"):
        print(f"\n{textwrap.fill(QUICK_NOTE, 100)}")


if __name__ == "__main__":
    run_command(main)
