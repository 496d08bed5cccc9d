"""The user's own constellation, from an array or a file."""

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown
from dmtkit._support.files import PathLike
from simulate.link.arrays import Recorded
from simulate.qam import point_tables
from simulate.qam.modulation import own_points
from simulate.qam.point_tables import Column, role_of
from simulate.reading.arrays import read_array, read_variables
from simulate.reading.titles import Notes

_MOST_POINTS = 1024
_Labelled = tuple[Array, Array | None]


def _numbers(values: Any) -> Array:
    return np.asarray(Recorded.of("the points", values))


def _header(notes: Notes, width: int) -> tuple[str, ...]:
    """numpy writes it as a comment, which counts if it has a known word for each column."""
    if notes.column_names:
        return notes.column_names if point_tables.is_header(notes.column_names) else ()
    for comment in notes.comments[::-1]:
        names = tuple(re.split(r" *[,;\t] *" if re.search(r"[,;\t]", comment) else " +", comment))
        if len(names) == width and all(map(role_of, names)):
            return names
        if width < 4 and re.search(
            r"(?i)(?<!in)(?<!in.)phase\b(?!.shift)|angle|polar|magnitude", comment
        ):
            raise InputError(
                f"the comment {shown(comment)} may name the columns; make it their header"
            )
    return ()


def _of_table(table: Array, notes: Notes) -> _Labelled:
    names = _header(notes, table.shape[-1]) if table.ndim == 2 else ()
    is_titled_list = len(names) == 1 and not role_of(names[0]) and table.imag.any()
    if not names or is_titled_list:
        return point_tables.of_bare_table(table)
    return point_tables.of_named_columns([Column(*x) for x in zip(names, table.T, strict=True)])


def _of_variables(variables: Mapping[str, Array | str]) -> _Labelled:
    """Their names say what they are, as a header does. One other list of numbers is the points."""
    columns, unnamed = [], []
    for path, values in variables.items():
        role = role_of(name := re.split("[./]", path)[-1])
        if isinstance(values, str):
            if role in ("label", "bit"):
                raise InputError(f"{path!r} {values}")
        elif role in (None, "point", "x") and (values.squeeze().ndim > 1 or not role):
            unnamed.append((path, _numbers(values)))
        else:
            columns.append(Column(name, _numbers(values).squeeze()))
    # Beside the points, what can only be labels needs no such name.
    for name, values in list(unnamed) if len(unnamed) + len(columns) > 1 else ():
        rows = np.atleast_1d(values.squeeze())
        rows = rows.T if len(rows) < rows.shape[-1] else rows
        if point_tables.label_numbers(rows, len(rows)) is not None:
            columns.append(Column("label", rows))
            unnamed = [each for each in unnamed if each[0] != name]
    if len(unnamed) > 1:
        names = ", ".join(name for name, _ in unnamed)[:200]
        raise InputError(f"any of {names} may be the points; save those alone, or with labels")
    for _, table in unnamed:
        points, labels = point_tables.of_bare_table(table)
        columns += [Column("point", points), *([] if labels is None else [Column("label", labels)])]
    if len({len(column.values) for column in columns}) != 1:
        raise InputError(f"its variables {', '.join(variables)[:200]} are not one for each point")
    return point_tables.of_named_columns(columns)


def _of_file(path: PathLike) -> _Labelled:
    variables = read_variables(path)
    table, notes = (None, Notes()) if len(variables) > 1 else read_array(path)
    try:
        return _of_variables(variables) if table is None else _of_table(_numbers(table), notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _checked(values: Array, labels: Any) -> str:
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
    if labels is not None:
        with suppress(ValueError):
            labels = point_tables.label_numbers(np.asarray(labels), count)
        if not isinstance(labels, np.ndarray):
            raise InputError(
                f"the labels must be the numbers from 0 to {count - 1} or from 1 to {count}, or "
                f"their {count.bit_length() - 1} bits, each once"
            )
        values = values[np.argsort(labels)]
    return own_points(values.tolist())


def own_constellation(points: Any, labels: Any = None) -> str:
    """Your own points as `modulation`, with labels. Without any, pass the points themselves.

    A link scales them to mean energy 1, and `detect` takes them as they are.

    Args:
        points: A power of two of complex numbers, up to 1024, or a file of them. A real table has
            a row for each, with I, Q and perhaps the label.
        labels: For each point a whole number from 0 or from 1, its bits with the highest first,
            or those as text such as "011". By default the points are labelled 0, 1, 2 and so on.

    Returns:
        A value for the keyword `modulation` of `sweep` or `detect`.

    Example:
        >>> import simulate
        >>> pam = simulate.own_constellation([-3, -1, 1, 3], labels=["00", "01", "11", "10"])
        >>> simulate.detect([0.8], [[1]], modulation=pam, output="bits")
        array([1, 1], dtype=int8)
    """
    is_file = isinstance(points, str | os.PathLike)
    values, listed = _of_file(points) if is_file else point_tables.of_bare_table(_numbers(points))
    try:
        return _checked(values, listed if labels is None else labels)
    except InputError as error:
        raise InputError(f"{points}: {error}" if is_file else str(error)) from None
