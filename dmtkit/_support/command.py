"""What every command shares: its parser, and one line and exit code 2 for bad input."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import takewhile
from typing import Any, NoReturn

from dmtkit._support.checks import InputError, unknown

Arguments = Sequence[str] | None
SCREEN_WIDTH = 100
_program: ContextVar[str] = ContextVar("program", default="")


@contextmanager
def called_as(program: str) -> Iterator[None]:
    """The name that help gives to the command."""
    token = _program.set(program)
    try:
        yield
    finally:
        _program.reset(token)


class Parser(argparse.ArgumentParser):
    """Leaves flags that are not given out of the result, so defaults live in one place."""

    def __init__(self, module: str, description: str | None, examples: Sequence[str] = ()) -> None:
        super().__init__(
            prog=_program.get() or f"python -m {module}",
            description=description,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
            formatter_class=partial(
                argparse.HelpFormatter, max_help_position=32, width=SCREEN_WIDTH
            ),
        )
        self.examples = examples

    def format_help(self) -> str:
        """With the examples after the description."""
        usage, description, rest = super().format_help().split("\n\n", 2)
        lines = ["examples:", *(f"  {self.prog} {example}" for example in self.examples)]
        examples = ["\n".join(lines)] if self.examples else []
        return "\n\n".join([usage, description, *examples, rest])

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
        self._refuse_loose_values(words)
        known, extra = self.parse_known_args(words)
        if extra and extra[0].startswith("-"):
            flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
            raise unknown("option", extra[0].partition("=")[0], flags)
        if extra:
            self.error(f"unexpected argument {extra[0]!r}")
        return vars(known)

    def _refuse_loose_values(self, words: Sequence[str]) -> None:
        """In `--decoder zf mmse`, the second value would otherwise be taken for a file."""
        for k, flag in enumerate(words):
            action = self._option_string_actions.get(flag)
            if not action or action.nargs is not None:
                continue
            values = [*words[k + 1 : k + 2], *takewhile(_is_loose, words[k + 2 :])]
            if len(values) > 1 and not values[0].startswith("-"):
                if isinstance(action, argparse._AppendAction):
                    remedy = " ".join(f"{flag} {value}" for value in values)
                    self.error(f"{flag} takes one value, so repeat it: {remedy[:200]}")
                joined = ",".join(value.strip(",") for value in values)
                self.error(f"{flag} takes one word; a list has no spaces, as in {joined[:60]}")


def _is_loose(word: str) -> bool:
    """Whether it is neither a flag nor like the name of a file."""
    return not (re.search(r"^-|/|\.[a-zA-Z]", word) or os.path.lexists(word))


class Diagnostics(io.TextIOBase):
    """Standard error, for as long as it works. A run goes on when nobody is listening."""

    def write(self, text: str) -> int:
        try:
            sys.stderr.write(text)
            sys.stderr.flush()
        except (OSError, ValueError, AttributeError):
            with suppress(OSError, ValueError, AttributeError):
                # What is left in its buffer would otherwise fail again, at exit.
                _silence(sys.stderr.fileno())
        return len(text)

    def isatty(self) -> bool:
        with suppress(ValueError, AttributeError):
            return sys.stderr.isatty()
        return False

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(sys.stderr, "encoding", None) or "utf-8"


def _silence(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_WRONLY)
    if null != descriptor:
        os.dup2(null, descriptor)
        os.close(null)


def tell(text: object) -> None:
    """Print a line on standard error."""
    Diagnostics().write(f"{text}\n")


def run_command(main: Callable[[], int | None]) -> NoReturn:
    """Exit with 2 for bad input, 1 for a failure on the way, and 130 when interrupted."""
    # The matrices are small, so BLAS threads would only spin and take cores from the workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The imports make a million objects that stay, which the collector would visit again and again,
    # and once more at the exit.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: tell(
                textwrap.fill(f"warning: {message}", SCREEN_WIDTH, break_on_hyphens=False)
            )
            code = main()
        sys.stdout.flush()
    except BrokenPipeError:
        _silence(sys.stdout.fileno())
        code = 141
    except (InputError, OSError, RuntimeError, MemoryError) as error:
        tell(" ".join(["error:", *str(error).split()]))
        code = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as error:
        tell(str(error) or "interrupted")
        code = 130
    sys.exit(code)


def print_wrapped(text: str) -> None:
    print(textwrap.fill(text, SCREEN_WIDTH))


def print_table(
    columns: Sequence[str], rows: Sequence[Sequence[str]], left: int | Collection[int] = 1
) -> None:
    """Print a table whole, however narrow the terminal.

    `left` says which columns hold text: the first so many, or these. A row of one cell is a title.
    """
    text = range(left) if isinstance(left, int) else left
    full = [row for row in (columns, *rows) if len(row) == len(columns)]
    widths = [max(map(len, column)) for column in zip(*full, strict=True)]

    def line(row: Sequence[str]) -> str:
        cells = zip(row, widths, strict=False)
        return "  ".join(
            cell.ljust(width) if k in text else cell.rjust(width)
            for k, (cell, width) in enumerate(cells)
        ).rstrip()

    print(line(columns), "-" * (sum(widths) + 2 * len(widths) - 2), *map(line, rows), sep="\n")
