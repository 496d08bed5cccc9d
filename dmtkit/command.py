"""What every command shares: its parser, and one line and exit code 2 for bad input."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from dmtkit.checks import InputError, unknown

Arguments = Sequence[str] | None


class Parser(argparse.ArgumentParser):
    """Leaves flags that are not given out of the result, so defaults live in one place."""

    def __init__(self, module: str, description: str | None) -> None:
        super().__init__(
            prog=f"python -m {module}",
            description=description,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")

    def options(self, arguments: Arguments) -> dict[str, Any]:
        words: list[str] = []
        for word in sys.argv[1:] if arguments is None else arguments:
            # argparse takes a value such as -5:5:20 for a flag unless it is joined to its own.
            if words and re.fullmatch(r"--[\w-]+", words[-1]) and re.match(r"-(\.?\d|inf)", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        known, extra = self.parse_known_args(words)
        if extra and extra[0].startswith("-"):
            flags = re.findall(r"--[\w-]+", self.format_usage())
            raise unknown("option", extra[0].partition("=")[0], flags)
        if extra:
            self.error(f"unexpected argument {extra[0]!r}")
        return vars(known)


def run_command(main: Callable[[], int | None]) -> NoReturn:
    """Exit with 2 for bad input, 1 for a failure on the way, and 130 when interrupted."""
    # The matrices are small, so BLAS threads would only spin and take cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 141
    except (InputError, OSError, RuntimeError, MemoryError) as error:
        print("error:", *str(error).split(), file=sys.stderr)
        code = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as error:
        print(str(error) or "interrupted", file=sys.stderr)
        code = 130
    sys.exit(code)


def print_table(columns: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print a table whole, however narrow the terminal. The first `left` columns hold text."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, column in enumerate(columns):
        table.add_column(column, justify="left" if index < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console = Console(width=10_000, markup=False, highlight=False, emoji=False)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(text.rstrip() for text in captured.get().splitlines()))
