"""Calls a function of the user's, checks what it gives, and tells it from another."""

import hashlib
import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate.link.limits import DetectorError

Answer = TypeVar("Answer")
# A user's function need not be thread-safe, nor safe beside another of theirs.
_one_at_a_time = threading.RLock()


def answer_of(what: str, call: Callable[[], Any], read: Callable[[Any], Answer]) -> Answer:
    """`read` copies the answer, or raises ValueError with what is wrong with it."""
    with _one_at_a_time:
        try:
            answer = call()
        except Exception as error:
            cause = f"it raised {type(error).__name__}: {error}"
            raise DetectorError(f"{what} failed: {cause}") from error
        try:
            return read(answer)
        except (ValueError, TypeError, RuntimeError) as error:
            raise DetectorError(f"{what} failed: {error}") from None


def as_numbers(answer: object, shape: tuple[int, ...], what: str) -> Array:
    array = np.asarray(answer)
    if array.dtype.kind not in "iufc":
        raise ValueError(f"it gave {type(answer).__name__}, and must give an array of {what}")
    if array.shape != shape:
        raise ValueError(f"it gave the shape {array.shape}, and must give {shape} {what}")
    if np.isnan(array).any():
        raise ValueError(f"it gave NaN in {np.isnan(array).sum()} entries")
    return array


def as_acks(answer: object, count: int) -> Array:
    """One truth value may stand for all frames."""
    array = np.asarray(answer)
    if array.dtype.kind not in "biuf" or not np.isin(array, (0, 1)).all():
        kind = "other numbers" if array.dtype.kind in "iuf" else type(answer).__name__
        raise ValueError(f"it gave {kind}, and each ACK must be True or False")
    if array.shape not in ((), (count,)):
        raise ValueError(f"it gave the shape {array.shape}, and must give {(count,)} ACKs")
    return np.broadcast_to(array, count).astype(bool)


def digest_of(answers: Callable[[], tuple[Array, Array]]) -> str:
    """A hash of two answers to the same input. It is empty if they differ, or if it fails."""
    try:
        first, again = answers()
    except DetectorError:
        return ""
    if not np.array_equal(first, again):
        return ""
    return hashlib.blake2b(first.tobytes(), digest_size=8).hexdigest()
