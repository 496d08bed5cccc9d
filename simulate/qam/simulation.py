"""A QAM link's code as a nested lattice, and the choice of its sampler."""

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Point
from simulate.engine.simulation import Simulation
from simulate.link import Rule
from simulate.qam.black_box import fixed_answers
from simulate.qam.forecasts import union_bound
from simulate.qam.layout import layout_of, real_rows
from simulate.qam.point import QamPoint
from simulate.qam.point_sets import PointSetPoint
from simulate.qam.trust import QamReader
from simulate.study.study import Study

# The sampler `auto` turns to importance sampling where the union bound of `ml` is below this.
_PLAIN_UNION = 0.05


class QamSimulation(Simulation):
    """A constellation is a cell of its lattice, enlarged by the number of levels."""

    point: ClassVar[type[Point]] = QamPoint
    reader = QamReader

    def basis(self, study: Study) -> Array:
        """Of the lattice that the codewords lie on, in its own dimensions."""
        rows = real_rows(layout_of(self.link).basis)
        return np.linalg.cholesky(rows @ rows.T)

    def shaping(self, basis: Array) -> Array:
        return layout_of(self.link).modulation.levels * basis

    def generator(self, shaping: Array, snr_db: float) -> Array:
        return shaping / layout_of(self.link).modulation.levels

    def fixed_answers(self, rules: Sequence[Rule]) -> tuple[Array, Array]:
        return fixed_answers(self.link, rules[-1])

    def errors_are_rare(self, snr_db: float) -> bool:
        return union_bound(self.link, snr_db)(self.link.L, 0.5) < math.log(_PLAIN_UNION)


class PointSetSimulation(QamSimulation):
    point = PointSetPoint
