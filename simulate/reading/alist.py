"""MacKay's alist format for a sparse matrix of zeros and ones.

It holds the numbers of columns and rows, their largest weights, the weight of each column and of
each row, and then the places of the ones, from 1: first by columns, and then again by rows.
"""

import re

import numpy as np
from scipy import sparse

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown


def _numbers(text: str) -> Array:
    """Comments and the zeros that pad short lists are dropped, so line ends do not matter."""
    numbers: list[int] = []
    for place, line in enumerate(text.splitlines(), 1):
        words = re.split(r"[#%!]|//", line)[0].replace(",", " ").replace(";", " ").split()
        if odd := [word for word in words if not re.fullmatch(r"[0-9]{1,9}", word)]:
            if numbers or not re.match(r"\s*[^\W\d]", line):  # a title may come first
                raise InputError(f"line {place} has {shown(odd[0])}, which is no whole number")
            continue
        numbers += map(int, words)
    return np.array(numbers, int)


def _matrix(numbers: Array) -> sparse.coo_array:
    if len(numbers) < 4 or len(numbers) < 4 + numbers[:2].sum():
        raise InputError("it ends before the weights of its columns and rows do")
    n, m = numbers[:2]
    by_column, by_row, places = np.split(numbers[4:], [n, n + m])
    places, ones = places[places > 0] - 1, by_column.sum()
    if by_row.sum() != ones:
        raise InputError(
            f"its column weights add up to {ones}, and its row weights to {by_row.sum()}"
        )
    if len(places) not in (ones, 2 * ones):  # some files leave the rows' lists out
        raise InputError(
            f"its weights call for {2 * ones} places of ones, and it lists {len(places)}; they "
            "must be counted from 1"
        )
    if (places[:ones] >= m).any() or (places[ones:] >= n).any():
        raise InputError(f"it lists a place beyond its {m} rows or its {n} columns")
    keys = places[:ones] * n + np.repeat(np.arange(n), by_column)
    again = np.repeat(np.arange(m), by_row) * n + places[ones:] if len(places) > ones else keys
    if not np.array_equal(np.unique(keys), np.sort(again)):
        raise InputError("its lists by columns and by rows are not of one matrix")
    if not np.array_equal(np.bincount(keys // n, minlength=m), by_row):
        raise InputError("its row weights are not those of its lists")
    return sparse.coo_array((np.ones(ones), np.divmod(keys, n)), shape=(m, n))


def alist_matrix(text: str) -> sparse.coo_array:
    """With the columns that it lists first."""
    try:
        return _matrix(_numbers(text))
    except InputError as error:
        raise InputError(f"it is not an alist file: {error}") from None
