"""The function names that wrap a matrix in other languages, and what each does to it.

This is a table, not an interpreter: any name that it lacks is refused.
"""

import re
from fractions import Fraction
from typing import Any

import numpy as np

from dmtkit._support.arrays import Array
from dmtkit._support.checks import InputError, shown
from simulate.reading.values import COMPUTES, Value, entries, square_root, stacked

ROOTS = {"sqrt", "Sqrt", "\\sqrt", "\N{SQUARE ROOT}"}
MODULES = {"np", "numpy", "sp", "sympy", "math", "torch", "pd", "IntegerMatrix"}
# Arguments that only name a kind of number.
KINDS = re.compile(
    r"ZZ|QQ|RR|RDF|CC|CDF|Integers|IntegerRing|Rationals|RationalField|RealField"
    r"|(?:float|complex)(?:64|128)?|double|object|Float64|Int64|Int|ComplexF64"
)
_INTEGER_KINDS = re.compile(r"int(?:32|64)?")
_UNCHANGED = {
    *("array", "asarray", "asmatrix", "tensor", "DataFrame", "from_matrix", "list", "vector"),
    *("Mat", "mat", "N", "MatrixForm", "TableForm", "sym", "double", "float", "float64", "float32"),
    *("complex128", "Lattice", "LatticeWithBasis", "IntegerLattice", "LatticeWithGram"),
    *("copy", "tolist", "astype", "ImmutableMatrix"),
}
_TRANSPOSING = {"T", "t", "transpose", "Transpose", "mattranspose", "column_stack", "column_matrix"}
_OTHERS = {"matrix", "Matrix", "reshape", "c", "rbind", "cbind", "vstack", "Rational", "Complex"}


def is_function(name: str) -> bool:
    known = (ROOTS, _UNCHANGED, _TRANSPOSING, _OTHERS)
    return any(name in names for names in known) or bool(_INTEGER_KINDS.fullmatch(name))


def is_kind(name: str) -> bool:
    return bool(KINDS.fullmatch(name) or _INTEGER_KINDS.fullmatch(name))


def transposed(value: Value) -> Array:
    if not isinstance(value, np.ndarray) or value.ndim != 2:
        raise InputError("only a whole matrix may be transposed")
    return value.T


def _whole(value: Value) -> Value:
    """A cast to integers, which must change nothing."""
    if any(isinstance(entry, complex) or entry % 1 for entry in entries(value)):
        raise InputError(f"a cast to integers {COMPUTES}")
    return value


def _shaped(array: Array, sizes: list[Any], by_columns: bool) -> Array:
    """A matrix with the sizes that the call states, in which None stands for any."""
    if array.ndim == 2 and sizes in ([], [*array.shape[: len(sizes)]]) and not by_columns:
        return array
    rows, columns = (size or 0 for size in [*sizes, 0, 0][:2])
    whole = all(n is None or (isinstance(n, Fraction) and n > 0 and n % 1 == 0) for n in sizes)
    if whole and (rows or columns) and len(sizes) <= 2:
        rows = int(rows or array.size // columns)
        columns = int(columns or array.size // rows)
        if rows * columns == array.size:
            return array.reshape((rows, columns), order="F" if by_columns else "C")
    raise InputError(f"its {array.size} entries do not fill a matrix of the size that it states")


def _matrix(values: list[Any], options: dict[str, Any]) -> Array:
    lists = [k for k, value in enumerate(values) if isinstance(value, np.ndarray)]
    if len(lists) != 1:
        raise InputError(f"it {COMPUTES}")
    array = values.pop(lists[0])
    named = [options.pop("nrow", None), options.pop("ncol", None)]
    by_rows = options.pop("byrow", "FALSE") in ("TRUE", "T")
    sizes = values + named[len(values) :] if any(named) else values
    # R puts the entries first, and fills by columns. Sage, Magma and sympy put them last.
    return _shaped(array, sizes, lists[0] == 0 and array.ndim == 1 and not by_rows)


def _applied(name: str, values: list[Any], options: dict[str, Any]) -> Value:
    scalars = not any(isinstance(value, np.ndarray) for value in values)
    if name in ("matrix", "Matrix"):
        return _matrix(values, options)
    if name == "c" and scalars:
        return stacked(values)
    if name in ("rbind", "cbind", "vstack"):
        rows = values[0] if name == "vstack" and len(values) == 1 else stacked(values)
        return transposed(rows) if name == "cbind" else rows
    if name in ("Rational", "Complex") and scalars and len(values) == 2 and values[1]:
        return values[0] / values[1] if name == "Rational" else values[0] + 1j * values[1]
    if len(values) == 1:
        if name in ROOTS:
            return square_root(values[0])
        if name in _TRANSPOSING:
            return transposed(values[0])
        if name in _UNCHANGED:
            return values[0]
        if _INTEGER_KINDS.fullmatch(name):
            return _whole(values[0])
    raise InputError(f"{shown(name)} with these arguments {COMPUTES}")


def called(name: str, values: list[Any], options: dict[str, Any], *, method: bool = False) -> Value:
    """`values` holds a kind of number as its name."""
    kinds = [value for value in (*values, options.pop("dtype", None)) if isinstance(value, str)]
    values = [value for value in values if not isinstance(value, str)]
    if name == "reshape" and method and isinstance(values[0], np.ndarray):
        sizes = [size for value in values[1:] for size in entries(value)]
        result: Value = _shaped(values[0].ravel(), [None if n == -1 else n for n in sizes], False)
    else:
        result = _applied(name, values, options)
    for unknown in (*options, *(kind for kind in kinds if not is_kind(kind))):
        raise InputError(f"the argument {shown(unknown)} {COMPUTES}")
    return _whole(result) if any(_INTEGER_KINDS.fullmatch(kind) for kind in kinds) else result
