"""The user's own space-time code, from an array or a file."""

import os
from dataclasses import dataclass
from typing import Any

from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike
from simulate.parts.arrays import Recorded
from simulate.parts.base import Part, names_a_file
from simulate.parts.codes.base import Code
from simulate.parts.codes.space_time import SpaceTimeCode, code_matrices


@dataclass(frozen=True, kw_only=True)
class Matrices(SpaceTimeCode):
    name = "matrices"
    basis: Recorded

    def matrices(self, M: int) -> Any:
        return self.basis

    def usual_antennas(self) -> int:
        return self.basis.shape[1] if len(self.basis.shape) == 3 else 1


def _read(path: PathLike) -> Any:
    from simulate.reading.arrays import read_array

    array, notes = read_array(path)
    if notes.in_columns:
        raise InputError(
            f"{path}: line {notes.in_columns} speaks of columns; a code's matrices have a row for "
            "each antenna, so transpose them if need be, and delete the line"
        )
    return array


def as_code(given: Any) -> Code:
    """From a code, its spec, or its matrices."""
    if isinstance(given, Code):
        return given
    is_file = isinstance(given, os.PathLike) or (
        isinstance(given, str) and names_a_file(given, Code)
    )
    if not is_file and isinstance(given, str | Part | type | int | float):
        return Code.parse(given)
    array = _read(given) if is_file else given
    try:
        code = Matrices(basis=Recorded.of("the code", array))
        return Matrices(basis=code_matrices(code, code.usual_antennas()))
    except InputError as error:
        raise InputError(f"{given}: {error}" if is_file else str(error)) from None
