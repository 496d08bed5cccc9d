"""The user's own constellation, from an array or a file."""

import os
import re
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError
from simulate.link.arrays import Recorded
from simulate.qam.modulation import own_points
from simulate.reading.arrays import read_array

_MOST_POINTS = 1024
_IN_PHASE = re.compile(r"i|x|re|real(?:\W?part)?|in\W?phase", re.I)
_QUADRATURE = re.compile(r"q|y|im|imag(?:inary)?(?:\W?part)?|quadrature", re.I)
_LABEL = re.compile(r"labels?|bits", re.I)


def _in_usual_order(table: Array, names: tuple[str, ...]) -> Array:
    """I, Q and the others, if the header names I and Q. A column that counts rows is dropped."""
    real, imaginary, labels = (
        [k for k, name in enumerate(names) if part.fullmatch(name)][-1:]
        for part in (_IN_PHASE, _QUADRATURE, _LABEL)
    )
    if real and labels and len(names) == 2:
        raise InputError("it has the columns I and label, but no Q; give a column of zeros")
    if len(named := real + imaginary) < 2:
        return table
    counts = np.arange(len(table))
    others = [
        k
        for k, column in enumerate(table.T)
        if k not in named and not any(np.array_equal(column, counts + first) for first in (0, 1))
    ]
    return table[:, named + others]


def _points_and_labels(table: Array) -> tuple[Array, Array | None]:
    """A count of points is a power of two, so a side of 3 never counts them."""
    table = np.atleast_1d(table.squeeze())
    if table.ndim == 1:
        return table, None
    if table.ndim == 2 and (len(table) == 3 or len(table) == 2 < table.shape[1] != 3):
        table = table.T
    if table.ndim > 2 or table.shape[1] > 3 or table.imag.any():
        raise InputError(
            f"the points are {' x '.join(map(str, table.shape))}; give a list of complex numbers, "
            "or real columns of I, Q and perhaps the label"
        )
    return table[:, 0] + 1j * table[:, 1], table[:, 2].real if table.shape[1] == 3 else None


def _as_numbers(labels: Any, count: int) -> Array:
    """Numbers that sort as the labels do."""
    Q = count.bit_length() - 1
    try:
        given = np.asarray(labels)
        if given.dtype.kind == "U":
            given = np.array([int(text, 2) for text in given])
        elif given.shape == (count, Q) and np.isin(given, (0, 1)).all():
            given = given @ 2 ** np.arange(Q)[::-1]
        in_binary = [int(f"{label:b}") for label in range(count)]  # as a file's 011 is read
        if np.sort(given).tolist() in (list(range(count)), in_binary):
            return given
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"the labels must be the numbers from 0 to {count - 1}, or their {Q} bits, each once"
    )


def _checked(points: Any, labels: Any) -> str:
    values, listed = _points_and_labels(np.asarray(Recorded.of("the points", points)))
    count = len(values)
    if not 2 <= count <= _MOST_POINTS or count & (count - 1):
        raise InputError(
            f"a constellation has a power of two from 2 to {_MOST_POINTS} points, not {count}"
        )
    gaps = np.abs(values - values[:, None]) + np.diag(np.full(count, np.inf))
    if gaps.min() <= 1e-6 * np.abs(values).max():
        first, second = np.unravel_index(gaps.argmin(), gaps.shape)
        raise InputError(f"the points {first + 1} and {second + 1} are the same")
    if np.abs(values).max() < 1e-4:  # their hash reads ten decimals
        raise InputError("the points are all under 1e-4 in size; scale them up")
    if (labels := listed if labels is None else labels) is not None:
        values = values[np.argsort(_as_numbers(labels, count))]
    return own_points(values.tolist())


def own_constellation(points: Any, labels: Any = None) -> str:
    """Your own points as `modulation`, with labels. Without any, pass the points themselves.

    A link scales them to mean energy 1, and `detect` takes them as they are.

    Args:
        points: A power of two of complex numbers, up to 1024, or a file of them. A real table has
            a row for each, with I, Q and perhaps the label.
        labels: For each point a whole number, its bits with the highest first, or those as text
            such as "011". By default the points are labelled 0, 1, 2 and so on.

    Returns:
        A value for the keyword `modulation` of `sweep` or `detect`.

    Example:
        >>> import simulate
        >>> pam = simulate.own_constellation([-3, -1, 1, 3], labels=["00", "01", "11", "10"])
        >>> simulate.detect([0.8], [[1]], modulation=pam, output="bits")
        array([1, 1], dtype=int8)
    """
    if not isinstance(points, str | os.PathLike):
        return _checked(points, labels)
    table, notes = read_array(points)
    try:
        return _checked(_in_usual_order(table, notes.column_names), labels)
    except InputError as error:
        raise InputError(f"{points}: {error}") from None
