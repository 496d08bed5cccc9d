"""A matrix of parity checks from lines of whole numbers: in full, as lists, or as shifts."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from dmtkit._support.checks import InputError

MOST_BITS, MOST_ONES = 100_000, 1_000_000
Lines = Sequence[Sequence[int]]


def check_size(checks: int, bits: int, ones: int = 0) -> None:
    if max(checks, bits) > MOST_BITS or ones > MOST_ONES:
        raise InputError(
            f"the parity checks are {checks:,} x {bits:,}{f' with {ones:,} ones' * bool(ones)}; "
            f"the limits are {MOST_BITS:,} bits or checks, and {MOST_ONES:,} ones"
        )


def _of_places(
    rows: Sequence[int], columns: Sequence[int], shape: tuple[int, int]
) -> sparse.coo_array:
    check_size(*shape, len(rows))
    return sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape)


def _is_table(lines: Lines) -> bool:
    return len({len(line) for line in lines}) == 1


def is_quasi_cyclic(lines: Lines) -> bool:
    if len(lines[0]) != 3:
        return False
    (columns, rows, _), *shifts = lines
    return len(shifts) - rows in (0, 1) and {len(line) for line in shifts} == {columns} != {3}


def quasi_cyclic(lines: Lines) -> tuple[sparse.coo_array, list[int]]:
    """The matrix, and the bits that are not sent.

    The first line has the base matrix's columns and rows, and the lifting Z. Under a shift s, check
    i of a block reads its bit (i + s) mod Z, and -1 leaves the block empty. A further line has 1
    for each block column that is sent.
    """
    if len(lines[0]) != 3 or min(lines[0]) < 1:
        raise InputError("its first line must be the columns, the rows and the lifting")
    (columns, rows, Z), *rest = lines
    if len(rest) - rows not in (0, 1) or any(len(line) != columns for line in rest):
        raise InputError(f"its first line calls for {rows} more, each of {columns} shifts")
    shifts, sent = np.array(rest[:rows]), rest[rows:]
    if shifts.min() < -1 or (sent and not set(sent[0]) <= {0, 1}):
        raise InputError("a shift is -1 or more, and a line after the shifts has only 0 and 1")
    row, column = np.nonzero(shifts >= 0)
    check_size(rows * Z, columns * Z, len(row) * Z)
    checks = Z * row[:, None] + np.arange(Z)
    bits = Z * column[:, None] + (np.arange(Z) + shifts[row, column, None]) % Z
    punctured = np.flatnonzero(np.repeat(sent[0], Z) == 0).tolist() if sent else []
    return _of_places(
        checks.ravel().tolist(), bits.ravel().tolist(), (rows * Z, columns * Z)
    ), punctured


def of_entries(lines: Lines, shape: tuple[int, int] | None = None) -> sparse.coo_array:
    """From a line for each entry: its row, its column, and perhaps its value."""
    if any(len(line) not in (2, 3) or not set(line[2:]) <= {0, 1} for line in lines):
        raise InputError("each entry of a sparse listing is a row, a column and the value 1")
    places = np.array([line[:2] for line in lines]).reshape(-1, 2)
    places -= 1 if places.all() else 0
    shape = shape or (places[:, 0].max() + 1, places[:, 1].max() + 1)
    if places.min(initial=0) < 0 or (places >= shape).any():
        raise InputError(f"it lists a place beyond its {shape[0]} rows or its {shape[1]} columns")
    rows, columns = places[[line[2:] != [0] for line in lines]].T.tolist()
    return _of_places(rows, columns, shape)


def of_lists(lines: Lines) -> sparse.coo_array:
    """From a line for each check, with its bits. They count from 1, unless there is a bit 0.

    Zeros at the end of the lines are padding if no line has another.
    """
    trimmed = [np.trim_zeros(np.array(line, int), "b").tolist() for line in lines]
    is_padded = _is_table(lines) and not any(0 in line for line in trimmed)
    lines = trimmed if is_padded else lines
    bits = [bit for line in lines for bit in line]
    if min(bits, default=0) < 0:
        raise InputError(
            "it looks like a base matrix; start it with a line of its columns, rows and lifting"
        )
    first = 0 if 0 in bits else 1
    count = max(bits, default=0) + 1 - first
    if not bits or len(set(bits)) < count or any(len(set(line)) < len(line) for line in lines):
        raise InputError(
            "parity checks must be a matrix of zeros and ones, or a list of bits for each check, "
            "with every bit in some check and none twice in one"
        )
    rows = [row for row, line in enumerate(lines) for _ in line]
    return _of_places(rows, [bit - first for bit in bits], (len(lines), count))


def _without_sizes(lines: Lines) -> Lines:
    """A first line may state the numbers of checks and bits, in either order."""
    head, *rest = lines
    if len(head) != 2 or not rest or len(rest[0]) == 2:
        return lines
    most = max(max(line) for line in rest)
    widths = {len(rest[0])} if most <= 1 else {most, most + 1}
    return rest if any(sorted(head) == sorted([len(rest), x]) for x in widths) else lines


def _without_numbering(lines: Lines) -> Lines:
    """Of zeros and ones, less a first line and a first column that count up, as pandas writes."""

    def counts(numbers: Sequence[int]) -> bool:
        return len(numbers) > 2 and numbers[0] in (0, 1) and set(np.diff(numbers)) == {1}

    body = lines[1:] if counts(lines[0]) else lines
    if counts([line[0] for line in body]):
        body = [line[1:] for line in body]
    return body if body and all(set(line) <= {0, 1} for line in body) else lines


def of_lines(lines: Lines) -> sparse.coo_array:
    """Whichever it is of a full matrix, a sparse listing and lists of bits."""
    lines = _without_numbering(_without_sizes(lines))
    if all(set(line) <= {0, 1} for line in lines):
        if not _is_table(lines):
            raise InputError("its rows of zeros and ones are not of one length")
        return sparse.coo_array(np.array(lines, np.int8))
    if _is_table(lines) and len(lines[0]) == 3 and {line[2] for line in lines} <= {0, 1}:
        return of_entries(lines)
    if _is_table(lines) and len(lines[0]) == 2:
        raise InputError(
            "its pairs may be the places of ones, or checks of two bits; for the first, add a "
            "column of ones or the header row,column"
        )
    return of_lists(lines)
