"""Simulate a MIMO ARQ link. Run the same command again to resume or extend its results."""

from dmtkit._support.command import Arguments, Parser, run_command, tell
from simulate.flags import add_link_flags, add_seed_flags
from simulate.study.job import make_job

_DECODERS = (
    "timeout:b=0.6,limit=100 | guarded[:b=0.6,guard=7,growth=0,limit=5000] | "
    "guarded:guard=auto | list:gamma=0.1[,exhaustive=true] | sphere[:prune=0.3] | dfe | "
    "coherent:b=0.6 | fano[:b=0.6,step=2,limit=100,guard=7] | bound:b=0.6; zeta=1.5,0.5 for a "
    "variable bias; for QAM also ml | zf | mmse | sic, the last three with [:reduction=lll] | "
    "kbest:k=16; any may add margin=BITS or margin=bias; an option may be start:step:stop; "
    "repeat the flag for several (timeout, guarded, list, coherent and guarded:guard=auto; for QAM "
    "ml, sic, mmse and zf; less any that the link is too large for)"
)


def _parser() -> Parser:
    parser = Parser("simulate.run", __doc__)
    parser.add_argument(
        "study", nargs="?", metavar="STUDY.toml", help="flags as keys; flags override it"
    )
    add_link_flags(parser)
    add = parser.add_argument_group("the points").add_argument
    add(
        "--snr",
        metavar="DB",
        help="start:step:stop, or a list such as 10,20 (10:2:30; 0:5:40 for QAM; a first look at "
        "over 32 dimensions finds its own)",
    )
    add("--ebn0", metavar="DB", help="Eb/N0 at each receive antenna, in place of --snr")
    add("--vary", action="append", metavar="OPTION=VALUES", help="more links, as in L=1,2,3")
    add("--decoder", action="append", metavar="SPEC", help=_DECODERS)
    add("--sampler", metavar="auto|plain|importance", help="how frames are drawn (auto)")
    add = parser.add_argument_group("when a point stops").add_argument
    add("--errors", metavar="N", help="errors to count under plain sampling (100; QAM 400)")
    add(
        "--precision", metavar="X", help="relative standard error of weighted rates (0.1; QAM 0.05)"
    )
    add("--min-frames", metavar="N", help="never stop for accuracy before this (10000)")
    add(
        "--max-frames",
        metavar="N",
        help="1e6; for a first look, with no decoder, sampler or target, 30000 or fewer",
    )
    add("--max-time", metavar="SECONDS", help="for each SNR (none)")
    add("--stop-below", metavar="RATE", help="skip a decoder's higher SNRs once it is under this")
    add_seed_flags(parser)
    add = parser.add_argument
    add("--scheduler", metavar="ADDRESS", help="run the batches on this Dask scheduler")
    add("--out", metavar="FILE.nc", help="the result file (results.nc)")
    add("--overwrite", action="store_true", help="start afresh, whatever that file holds")
    add("--plot", metavar="FILE", help="draw the results: .png, .pdf or .svg")
    return parser


def main(arguments: Arguments = None) -> None:
    options = _parser().options(arguments)
    job = make_job(options.pop("study", None), options, default_out="results.nc")

    if large := next((study.link for study in job.studies if study.link.family.is_large), None):
        tell(f"setting up a large link, of {large.dimension} dimensions")

    from simulate.results.tables import print_results
    from simulate.sweeps.running import run_job

    results = run_job(job, progress=True)
    print_results(results)
    if results.sizes["snr_db"] > 1:
        from simulate.analysis.report import print_summary

        print_summary(results)


if __name__ == "__main__":
    run_command(main)
