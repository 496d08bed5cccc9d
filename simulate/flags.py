"""The command-line flags that describe a link, shared by the commands that simulate one."""

from dmtkit._support.command import Parser
from simulate.lattice.codes.names import OPTIONS
from simulate.qam.modulation import MODULATIONS, PSK

_FADING = "rayleigh[:tx=0.5,rx=0.7], rician:k=3, awgn, or a file of channels (rayleigh)"
_CODES = "lattice; for QAM: vblast, alamouti, golden, perfect, or a file of matrices (lattice)"
_MODULATIONS = f"for a QAM code: {', '.join([*MODULATIONS, *PSK])}, or a file of points (qpsk)"


def add_link_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the link (the defaults are the paper's)").add_argument
    add("--M", help="transmit antennas (2)")
    add("--N", help="receive antennas (2)")
    add("--L", help="most rounds (2; 1 for a QAM code)")
    add("--T", help="channel uses a round (3)")
    add("--rate", metavar="BITS", help="first-round rate, in bits per channel use (8)")
    add("--r", help="multiplexing gain: the rate is then r log2(snr)")
    add("--channel", metavar="SPEC", help="long-term, short-term or markov:rho=0.9 (long-term)")
    add("--blocks", metavar="K", help="independent fading blocks within each round (1)")
    add("--fading", metavar="SPEC|FILE", help=_FADING)
    add("--variable", metavar="NAME", help="which array of that file holds the channels")
    add(
        "--axes", metavar="n,rx,tx", help="what its axes are: n, rx, tx, round, or ri for two parts"
    )
    add("--normalise", action="store_true", help="scale its channels to a mean power of 1")
    add("--pilots", metavar="P", help="estimate the channel from P uses a block (0: it is known)")
    add("--estimation-error", metavar="S", help="or with this fixed error variance (0)")
    add(
        "--feedback-error",
        metavar="E[,E]",
        help="chance of a flip; or NACK to ACK, ACK to NACK (0)",
    )
    add("--combining", metavar="ir|chase", help="what a round sends (ir; chase for a QAM code)")
    add("--code", metavar="NAME|FILE", help=_CODES)
    add("--modulation", metavar="NAME|FILE", help=_MODULATIONS)
    add("--fec", metavar="SPEC|FILE", help="for a QAM code: nr:k=256,n=512 or an alist file (none)")
    add("--lattice", metavar="NAME|FILE", help=f"{', '.join(OPTIONS)}, or a file (loeliger)")
    add("--lattice-columns", action="store_true", help="the file's basis vectors are columns")
    add("--rotate", action="store_true", help="turn the lattice by a fixed random rotation")
    add(
        "--reduction",
        metavar="lll|bkz|shuffled|none",
        help="preprocessing before each search (lll; bkz above 32 dimensions, shuffled above 48; "
        "none for zf, mmse and sic)",
    )
    add(
        "--transmitter",
        metavar="exact|pruned",
        help="its search of the shaping lattice (exact; pruned above 32 dimensions)",
    )
    add("--max-nodes", metavar="N", help="the budget of any one search (1e6)")


def add_seed_flags(parser: Parser) -> None:
    parser.add_argument("--seed", metavar="N", help="seed of the frames (0)")
    parser.add_argument("--workers", metavar="N", help="threads (all cores)")
