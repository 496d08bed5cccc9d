"""The one installed command, `dmtkit`, which hands over to the others."""

import sys
from importlib import import_module
from typing import NoReturn

from dmtkit import __version__
from dmtkit._support import checks
from dmtkit._support.command import Arguments, called_as, run_command

COMMANDS = {
    "run": ("simulate.run", "simulate a link; run it again to resume or extend the results"),
    "list": ("simulate.catalogue", "list the codes, modulations, decoders and fading laws"),
    "plot": ("simulate.plot", "draw the results, also for a journal's column"),
    "compare": ("simulate.compare", "set the results beside the theory"),
    "export": ("simulate.export", "write the results as CSV, for MATLAB or for pgfplots"),
    "merge": ("simulate.merge", "add up result files"),
    "tune": ("simulate.tune", "find the best decoder settings at one SNR"),
    "curves": ("dmtkit.curves", "print the exact theory of a link"),
    "paper": ("simulate.paper", "reproduce the paper's figures, and test its claims"),
}


def _print_commands() -> None:
    print("usage: dmtkit COMMAND [options]\n")
    for name, (_, summary) in COMMANDS.items():
        print(f"  {name:10}{summary}")
    print("\n`dmtkit COMMAND --help` lists its options. `python -m simulate` is the same command.")


def main(arguments: Arguments = None) -> None:
    name, *rest = (sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if name in ("-h", "--help", "help"):
        _print_commands()
    elif name == "--version":
        print(f"dmtkit {__version__}")
    else:
        module = COMMANDS[checks.one_of("command", name, COMMANDS)][0]
        with called_as(f"dmtkit {name}"):
            import_module(module).main(rest)


def script() -> NoReturn:
    run_command(main)
