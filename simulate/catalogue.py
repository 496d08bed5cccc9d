"""List the codes, modulations, decoders and fading laws, each with its meaning and its options."""

import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

from dmtkit._support import checks
from dmtkit._support.command import SCREEN_WIDTH, Arguments, Parser, run_command
from dmtkit._support.specs import spelled
from simulate.lattice.codes import names as lattices
from simulate.link import Code, Decoder, Fading, Protocol, channel
from simulate.link.fec import Fec
from simulate.link.part import Part
from simulate.qam.modulation import MODULATIONS, PSK, bits_of

Lines = Iterator[tuple[str, str]]  # each is a name, and what is said of it


def _parts(base: type[Part]) -> Lines:
    """Each kind with the first paragraph of its docstring, and then what their options mean."""
    meanings: dict[str, str] = {}
    for name, kind in sorted(base.kinds.items()):
        yield name, " ".join((inspect.getdoc(kind) or "").partition("\n\n")[0].split())
        defaults = dict.fromkeys(kind.option_names()) | kind().options
        if defaults:
            words = (key if x is None else f"{key}={spelled(x)}" for key, x in defaults.items())
            yield "", f"options: {', '.join(words)}"
        for parent in kind.__mro__:
            known = vars(parent).get("option_meanings", {})
            meanings |= {key: known[key] for key in defaults if key in known}
    yield from ((f"  {key}=", text) for key, text in sorted(meanings.items()))


def _named(meanings: Mapping[str, str], options: Mapping[str, Sequence[str]]) -> Lines:
    for name, keys in options.items():
        yield name, meanings[name]
        if keys:
            yield "", f"options: {', '.join(keys)}"


def _modulations() -> Lines:
    for name in (*MODULATIONS, *PSK.values()):
        bits = bits_of(name)
        shape = "on a circle" if name in PSK else "on a line" if bits == 1 else "on a square grid"
        yield name, f"{2**bits} points {shape}, with Gray labels."


# By the name of the flag: a heading, and the lines.
TOPICS: dict[str, tuple[str, Callable[[], Lines]]] = {
    "code": ("what is sent, or a file of matrices", partial(_parts, Code)),
    "modulation": ("the symbols of a QAM code, or a file of points", _modulations),
    "fec": ("a code in front of a QAM code, or a file of parity checks", partial(_parts, Fec)),
    "lattice": (
        "of the lattice code, or a file",
        partial(_named, lattices.MEANINGS, lattices.OPTIONS),
    ),
    "decoder": ("the receiver and its ACK rule", partial(_parts, Decoder)),
    "fading": ("the law of the channel, or a file of channels", partial(_parts, Fading)),
    "channel": (
        "how it changes between rounds",
        partial(_named, channel.MEANINGS, channel.OPTIONS),
    ),
    "combining": ("what a round sends", partial(_parts, Protocol)),
}


def parser() -> Parser:
    parser = Parser("simulate.catalogue", __doc__, ["decoder"])
    parser.add_argument("topic", nargs="?", help=f"one of {', '.join(TOPICS)} (all)")
    return parser


def main(arguments: Arguments = None) -> None:
    asked = parser().options(arguments).get("topic", "").removesuffix("s")
    for topic in [checks.one_of("topic", asked, TOPICS)] if asked else TOPICS:
        heading, lines = TOPICS[topic]
        print(f"--{topic}: {heading}")
        for name, text in lines():
            start = f"  {name:14} "
            print(textwrap.fill(start + text, SCREEN_WIDTH, subsequent_indent=" " * len(start)))
        print()
    print("Options follow a name, as in kbest:k=8 or nr:k=256,n=512.")


if __name__ == "__main__":
    run_command(main)
