"""The command-line flags that describe a link, shared by the commands that simulate one."""

from argparse import _ArgumentGroup as Group

from dmtkit._support.command import Parser


def add_common_flags(parser: Parser) -> Group:
    """The study file, and what most links need. A command adds its own to the group."""
    parser.usage = "%(prog)s [STUDY.toml] [options]"
    parser.add_argument(
        "study", nargs="?", metavar="STUDY.toml", help="flags as keys; flags override it"
    )
    group = parser.add_argument_group(
        "common flags",
        "Defaults are in brackets. `dmtkit list` explains each code, decoder and law.",
    )
    add = group.add_argument
    add("--M", help="transmit antennas (2)")
    add("--N", help="receive antennas (2)")
    add("--L", help="most HARQ rounds (2; 1 for a QAM code)")
    add("--code", metavar="NAME|FILE", help="for QAM, such as vblast or alamouti (lattice)")
    add("--modulation", metavar="NAME|FILE", help="of a QAM code, such as 16qam or 8psk (qpsk)")
    add("--fec", metavar="SPEC|FILE", help="LDPC, such as nr:k=256,n=512 or nr:mcs=8 (none)")
    add(
        "--fading",
        metavar="SPEC|FILE",
        help="such as rician:k=3 or tdl, or a file of yours (rayleigh)",
    )
    return group


def add_link_flags(parser: Parser) -> None:
    add = parser.add_argument_group("the channel and the protocol").add_argument
    add(
        "--channel", metavar="SPEC", help="long-term, short-term, markov:.. or jakes:.. (long-term)"
    )
    add("--blocks", metavar="K", help="independent fading blocks within each round (1)")
    add("--subcarriers", metavar="S", help="that a round's uses lie on (120 for tdl)")
    add("--spacing", metavar="HZ", help="from one to the next (30e3)")
    add("--precoder", metavar="svd", help="send on the channel's strongest modes (none)")
    add("--layers", metavar="K", help="how many of those (the lesser of M and N)")
    add("--interferers", metavar="DB,DB", help="each one's power over the noise's (none)")
    add("--combining", metavar="ir|chase", help="what a round sends (ir; chase for uncoded QAM)")
    add("--round-power", metavar="P,P", help="each round's power over the SNR's, as in 1,2 (1)")
    add("--pilots", metavar="P", help="uses a block, or comb:uses=2,every=2 (0: H is known)")
    add("--estimation-error", metavar="S", help="or with this fixed error variance (0)")
    add("--feedback-error", metavar="E[,E]", help="chance of a flip; or NACK to ACK, and back (0)")
    add("--variable", metavar="NAME", help="which array of the fading file holds the channels")
    add("--axes", metavar="n,rx,tx", help="its axes: n, rx, tx, round, block, subcarrier or ri")
    add("--normalise", action="store_true", help="scale its channels to a mean power of 1")

    add = parser.add_argument_group("the lattice code and the searches").add_argument
    add("--T", help="channel uses a round, or each round's, as in 3,1 (3)")
    add("--rate", metavar="BITS", help="first-round rate, in bits per channel use (8)")
    add("--r", help="multiplexing gain: the rate is then r log2(snr)")
    add("--lattice", metavar="NAME|FILE", help="such as e8 or leech (loeliger)")
    add("--lattice-columns", action="store_true", help="the file's basis vectors are columns")
    add("--rotate", action="store_true", help="turn the lattice by a fixed random rotation")
    add("--reduction", metavar="NAME", help="lll, bkz, shuffled or none (by the link's size)")
    add("--transmitter", metavar="exact|pruned", help="its shaping search (by the link's size)")
    add("--max-nodes", metavar="N", help="the budget of any one search (1e6)")


def add_running_flags(group: Group) -> None:
    add = group.add_argument
    add("--sampler", metavar="NAME", help="auto, plain, importance or levels (auto)")
    add("--seed", metavar="N", help="seed of the frames (0)")
    add("--workers", metavar="N", help="threads (all cores)")
    add("--scheduler", metavar="ADDRESS", help="run the batches on this Dask scheduler")
