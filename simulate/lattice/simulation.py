"""A lattice link's code, and the choice of its sampler."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

import dmtkit
from dmtkit._support.arrays import Array
from simulate.engine.simulation import Simulation
from simulate.fading.outage import outage_is_below
from simulate.lattice.black_box import fixed_answers
from simulate.lattice.codes.lookalikes import warn_of_lookalikes
from simulate.lattice.codes.nested import NestedCode
from simulate.lattice.codes.shaping import pruning_trouble, shaping_lattice
from simulate.lattice.codes.source import study_basis
from simulate.lattice.forecasts import forecast_of
from simulate.lattice.large_links import is_plain
from simulate.lattice.model import is_modelled
from simulate.lattice.point import LatticePoint
from simulate.lattice.searches.search import lll
from simulate.lattice.trust import PLAIN_DOWN_TO, LatticeReader
from simulate.link import Rule
from simulate.study.reach import SizeWarning
from simulate.study.study import Study


@lru_cache(maxsize=8)
def _generator(shaping: bytes, size: int, messages: int) -> Array:
    return NestedCode(np.frombuffer(shaping).reshape(size, size), messages).generator


class LatticeSimulation(Simulation):
    point = LatticePoint
    reader = LatticeReader

    def basis(self, study: Study) -> Array:
        return study_basis(study)

    def shaping(self, basis: Array) -> Array:
        return shaping_lattice(basis, pruned=self.link.transmitter == "pruned")

    def generator(self, shaping: Array, snr_db: float) -> Array:
        return _generator(shaping.tobytes(), len(shaping), self.link.messages(snr_db))

    def same_basis(self, first: Array, second: Array) -> bool:
        """Equal but for rounding, which is measured on the short vectors that they generate."""
        if np.array_equal(first, second):
            return True
        reduced, transform = lll(first, return_transform=True)
        moved = np.abs(transform) @ np.abs(first - second)
        return bool(moved.max() <= 1e-9 * np.linalg.norm(reduced, axis=1).min())

    def warn_of_shaping(self, shaping: Array) -> None:
        if self.link.transmitter == "pruned" and (trouble := pruning_trouble(shaping)):
            warnings.warn(trouble, SizeWarning, stacklevel=2)

    def warn_of_error_floor(self, shaping: Array, generator: Callable[[], Array]) -> bool:
        link = self.link
        if link.repeats:
            return False
        return warn_of_lookalikes(shaping, generator(), 2 * link.streams * link.grid.T)

    def fixed_answers(self, rules: Sequence[Rule]) -> tuple[Array, Array]:
        return fixed_answers(self.link.dimension, rules)

    def errors_are_rare(self, snr_db: float) -> bool:
        """A code errs long after outage has gone if it is large, or its channel hardly fades."""
        link = self.link
        if not outage_is_below(link, snr_db, PLAIN_DOWN_TO):
            return False
        if link.family.is_large:
            return not is_plain(link, snr_db)
        if is_modelled(link):
            return True
        errors = forecast_of(link, snr_db, link.L).errors(None)
        return errors.log_total <= math.log(10 * PLAIN_DOWN_TO)

    def asymptotic_complexity(self, snr_db: float) -> tuple[float, float]:
        link = self.link
        sizes = (link.streams, link.N, link.grid.T, link.L, snr_db)
        if not is_modelled(link) or snr_db <= 0 or link.gain > min(link.streams, link.N) * link.L:
            return math.nan, math.nan
        ratio = math.nan if link.r else dmtkit.sphere_ratio(*sizes)
        return dmtkit.mean_timeout(*sizes, link.gain), ratio
