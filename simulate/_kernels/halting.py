"""Lets long work between kernels end as soon as its batch is told to stop."""

from contextvars import ContextVar
from typing import Any

stop_flag_of_batch: ContextVar[Any] = ContextVar("stop", default=(0,))


class HaltedError(Exception):
    pass


def end_if_halted() -> None:
    if stop_flag_of_batch.get()[0]:
        raise HaltedError
