"""Print the exact theory of one MIMO ARQ link, beside the published values where they differ."""

from dmtkit._support import checks
from dmtkit._support.command import Arguments, Parser
from dmtkit._support.files import figure_path, writable_as


def parser() -> Parser:
    parser = Parser("dmtkit.curves", __doc__)
    add = parser.add_argument
    add("--M", help="transmit antennas (default 2)")
    add("--N", help="receive antennas (default 2)")
    add("--L", help="most rounds (default 2)")
    add("--T", help="channel uses a round (default 3)")
    add("--channel", choices=checks.CHANNELS, help="how long the fading stays (default long-term)")
    add("--combining", choices=checks.COMBININGS, help="what a round sends (default ir)")
    add("--blocks", metavar="K", help="channels side by side; r and the rate are for all together")
    add("--power-control", action="store_true", help="give a rarer round more power")
    add(
        "--receiver",
        choices=("optimal", "zf", "mmse"),
        help="a linear one, or not (default optimal)",
    )
    add(
        "--explain",
        action="store_true",
        help="print only the tradeoff's derivation; table or latex",
    )
    add("--zeta", help="the variable bias's exponents, largest first, as in 1.5,0.5")
    add("--r", help="multiplexing gains to tabulate, as in 1/2,1 (default: five up to min(M,N))")
    add("--snr", metavar="DB", help="SNRs, as in 20,80 (the default) or start:step:stop")
    add("--rate", metavar="BITS", help="first-round rate for exact outage (default 8)")
    add(
        "--capacity",
        nargs="?",
        const="0.01",
        metavar="P",
        help="add ergodic capacity, that at outage P (0.01), the best rate, the finite-SNR "
        "tradeoff and the normal approximation",
    )
    add("--format", choices=("table", "json", "csv", "latex"), help="what to print (default table)")
    add("--plot", metavar="FILE", help="draw the tradeoffs: .png, .pdf or .svg")
    add("--out", metavar="FILE.nc", help="save the values as netCDF")
    return parser


def main(arguments: Arguments = None) -> None:
    options = parser().options(arguments)
    plot = figure_path(options.pop("plot")) if "plot" in options else None
    out = writable_as(options.pop("out"), "netCDF") if "out" in options else None
    form = options.pop("format", "table")
    if (explain := options.pop("explain", False)) and form not in ("table", "latex"):
        raise checks.InputError(f"--explain prints text or LaTeX, not {form}; use --format latex")

    from dmtkit.curves import formats
    from dmtkit.curves.summary import summarise

    if out:
        from dmtkit._support.netcdf import check_replaceable, write_netcdf

        check_replaceable(out, formats.CONTENT)
    summary = summarise(**options)
    if explain:
        tradeoff = next(named.exact for named in summary.curves if named.key == "arq_tradeoff")
        print(tradeoff.explain(latex=form == "latex"))
    else:
        formats.PRINTERS[form](summary)
    if out:
        write_netcdf(formats.to_dataset(summary), out)
    if plot:
        from dmtkit._support.figures import save_figure
        from dmtkit.curves.plot import plot_tradeoffs

        save_figure(plot_tradeoffs(summary), plot)
