"""The user's own space-time code, from an array or a file."""

import os
from dataclasses import dataclass
from typing import Any

from dmtkit._support.checks import InputError
from dmtkit._support.files import PathLike
from simulate.link.absent import Absent
from simulate.link.arrays import Recorded
from simulate.link.part import holds_data
from simulate.qam.codes.space_time import SpaceTimeCode, code_matrices


@holds_data
@dataclass(frozen=True, kw_only=True)
class Matrices(SpaceTimeCode):
    name = "matrices"
    basis: Recorded

    @classmethod
    def of_data(cls, given: Any) -> "Matrices":
        is_file = isinstance(given, str | os.PathLike)
        array = _read(given) if is_file else given
        try:
            code = cls(basis=Recorded.of("the code", array))
            return cls(basis=code_matrices(code, code.usual_antennas()))
        except InputError as error:
            raise InputError(f"{given}: {error}" if is_file else str(error)) from None

    @staticmethod
    def stand_in(basis: Recorded) -> "AbsentSpaceTimeCode":
        """For the user's code of a result file, which holds these matrices."""
        return AbsentSpaceTimeCode(basis=basis)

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


@dataclass(frozen=True, kw_only=True)
class AbsentSpaceTimeCode(Absent, SpaceTimeCode):
    """The file holds its matrices, so this one even runs."""

    basis: Recorded

    def matrices(self, M: int) -> Any:
        return self.basis
