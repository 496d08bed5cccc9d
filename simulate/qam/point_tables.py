"""Which columns of a table are a constellation's points, and which are their labels."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown

# The words of a column's name. The first role that has one of its words is the column's.
_ROLES = {
    "real": r"re|real|inphase|i",
    "imaginary": r"im|imag|imaginary|quadrature|q",
    "angle": r"phases?|angles?|theta|phi|arg|deg|degrees?|rad|radians?",
    "size": r"mag|magnitudes?|amp|amplitudes?|abs|radius|radii|modulus|r|rho",
    "probability": r"p|prob|probability|probabilities|pmf",
    "bit": r"b\d+|bit\d+|msb|lsb",
    "label": r"labels?|labell?ing|bits|binary|gray|grey|mapping|map",
    "index": r"index|idx|id|no|nr|n|k|number|unnamed\d*|row",
    "x": r"x",
    "y": r"y",
    "point": r"points?|symbols?|sym|const|constellation|complex|levels?|pam|iq|s|z|c",
}
_IDLE_WORDS = r"part|component|values?|of|code|decimal|v|volts?|coordinate|axis|normali[sz]ed"
_MADE_UP_NAME = re.compile(r"(?:var|v|x|col|column)?[ _]?\d+", re.I)
_KNOWN = "I, Q, point, magnitude, phase_deg, phase_rad, label and index"


class Column(NamedTuple):
    name: str
    values: Array  # one for each point, or a row of bits for each


def _words(name: str) -> list[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("\N{DEGREE SIGN}", " deg")
    name = re.sub(r"in\W?phase", "inphase", re.sub(r"[\W_]+(?=\d)", "", name))
    return re.findall(r"[^\W_]+", name)


def role_of(name: str) -> str | None:
    """None if some word of the name is unknown, such as dB."""
    words = [word for word in _words(name) if not re.fullmatch(_IDLE_WORDS, word)]
    roles = [next((k for k, x in _ROLES.items() if re.fullmatch(x, word)), None) for word in words]
    if None in roles:
        return None
    if {"real", "imaginary"} <= set(roles):  # as in I + jQ
        return "point"
    return next((role for role in _ROLES if role in roles), "point" if _words(name) else "index")


def is_header(names: Sequence[str]) -> bool:
    """Not if a program has only numbered the columns."""
    return any(name and not _MADE_UP_NAME.fullmatch(name) for name in names)


def label_numbers(labels: Array, count: int) -> Array | None:
    """From 0, for labels that count from 0 or 1, or are bits. None if these are no such labels."""
    Q = count.bit_length() - 1
    try:
        if labels.dtype.kind == "U":
            labels = np.array([int(text.replace(" ", ""), 2) for text in labels.ravel()])
        elif labels.shape == (count, Q) and np.isin(labels, (0, 1)).all():
            labels = labels @ 2 ** np.arange(Q)[::-1]
        in_binary = [int(f"{label:b}") for label in range(count)]  # as a file's 011 is read
        if np.sort(labels.ravel()).tolist() in (in_binary, [*range(count)], [*range(1, count + 1)]):
            return np.argsort(np.argsort(labels.ravel()))
    except (TypeError, ValueError):
        pass
    return None


def _radians(column: Column) -> Array:
    angles, words = column.values.real, " ".join(_words(column.name))
    most, are_whole = abs(angles).max(), not (angles % 1).any()
    if "deg" in words or ("rad" not in words and most > 2 * math.pi + 0.01):
        return np.radians(angles)
    if "rad" not in words and (most <= 2 or are_whole):
        raise InputError(
            f"the unit of {shown(column.name)} is not clear; name it phase_deg or phase_rad"
        )
    return angles


def _counts_rows(column: Column) -> bool:
    steps = np.diff(column.values, axis=0)
    return column.values.ndim == 1 and column.values[0] in (0, 1) and bool((steps == 1).all())


def _by_role(columns: Sequence[Column]) -> dict[str, list[Column]]:
    found: dict[str, list[Column]] = {}
    for column in columns:
        if not (role := role_of(column.name)) and not (_counts_rows(column) and len(columns) > 2):
            raise InputError(
                f"the column {shown(column.name)} is not understood; name the columns from "
                f"{_KNOWN}, or start a title with #"
            )
        found.setdefault(role or "index", []).append(column)
    if "y" in found:
        found["real"] = found.get("real", []) + found.pop("x", [])
        found["imaginary"] = found.pop("y") + found.get("imaginary", [])
    found["point"] = found.pop("x", []) + found.get("point", [])
    # A first column i, or symbol, may only number the points or label them.
    for role in ("real", "point"):
        others = len(found.get(role, [])) > 1 or (
            role == "point" and found.keys() & {"real", "angle", "size"}
        )
        if (
            others
            and found[role]
            and label_numbers(found[role][0].values, len(columns[0].values)) is not None
        ):
            found.setdefault("index", []).append(found[role].pop(0))
    return {role: each for role, each in found.items() if each}


def of_named_columns(columns: Sequence[Column]) -> tuple[Array, Array | None]:
    """The points, and their labels if any column has those."""
    found = _by_role(columns)
    if any(np.ptp(column.values.real) > 1e-6 for column in found.pop("probability", [])):
        raise InputError("its points have unequal probabilities, and a link sends all alike")
    bits, indexes = found.pop("bit", []), found.pop("index", [])
    labels = [column.values for column in found.pop("label", [])]
    labels += [np.column_stack([column.values for column in bits])] if bits else []
    labels = labels or [column.values for column in indexes if not _counts_rows(column)]
    numbers = [label_numbers(each, len(each)) for each in labels]
    forms = ({"point"}, {"real"}, {"size"}, {"angle"}, {"real", "imaginary"}, {"size", "angle"})
    if (
        set(found) not in forms
        or max(map(len, found.values())) > 1
        or len({str(x) for x in numbers}) > 1
    ):
        names = ", ".join(shown(column.name) for column in columns)
        raise InputError(f"the columns {names} do not give one point and one label; use {_KNOWN}")
    parts = {role: each[0].values for role, each in found.items()}
    if "angle" in found:
        points = parts.get("size", 1) * np.exp(1j * _radians(found["angle"][0]))
    else:
        points = 1j * parts.pop("imaginary", 0) + parts.popitem()[1]
    return points, labels[0] if labels else None


def _label_columns(table: Array) -> slice | None:
    """At either end: one column, or one for each bit. They leave a point's one or two."""
    count, width = table.shape
    Q = count.bit_length() - 1
    ends = [
        x
        for size in {1, Q}
        if 0 < width - size <= 2
        for x in (slice(width - size, width), slice(0, size))
    ]
    found = [x for x in ends if label_numbers(table[:, x], count) is not None]
    if width == 2 and len({x.start for x in found}) == 2 and count > 2:
        raise InputError("either of its two columns may be the labels; name them in a header")
    if width == 2 == count and not table.imag.any() and len({x.start for x in found}) == 2:
        return None
    return found[0] if found else slice(2, 3) if width == 3 else None


def of_bare_table(table: Array) -> tuple[Array, Array | None]:
    """The same without names. A count of points is a power of two, so 3 never counts them."""
    table = np.atleast_1d(table.squeeze())
    if table.ndim == 1:
        return table, None
    is_transposed = table.ndim == 2 and (
        len(table) == 3 or (len(table) == 2 and table.shape[1] > 3)
    )
    if is_transposed:
        table = table.T
    labels = None
    if table.ndim == 2 and (place := _label_columns(table)):
        labels, table = table[:, place], np.delete(table, place, axis=1)
    if table.shape[1:] == (1,):
        return table[:, 0], labels
    if table.shape[1:] != (2,) or table.imag.any():
        raise InputError(
            f"the points are {' x '.join(map(str, table.shape))}; give a list of complex numbers, "
            "or real columns of I, Q and perhaps the label"
        )
    return table[:, 0] + 1j * table[:, 1], labels
