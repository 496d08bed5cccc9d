"""One SNR point's frames, for an uncoded link whose constellation is no square grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dmtkit._support.arrays import Array
from simulate.engine.point import Frames
from simulate.link import Rule
from simulate.qam.alphabets import PointSet
from simulate.qam.layout import layout_of
from simulate.qam.point import NODES_A_SYMBOL, QamPoint


class _Heard(NamedTuple):
    information: Array
    stop: Array

    @property
    def is_stopped(self) -> bool:
        return bool(self.stop[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class PointSetPoint(QamPoint):
    @property
    def _alphabet(self) -> PointSet:
        alphabet = layout_of(self.link).alphabet
        assert isinstance(alphabet, PointSet)
        return alphabet

    def _rivals(self, frames: Frames, with_lattice: bool) -> Array:
        """Points form no lattice, so only the closest codeword is given."""
        link, alphabet, stop = self.link, self._alphabet, np.zeros(1, np.int8)
        rule, nodes, found = Rule("ML", clip=0), NODES_A_SYMBOL * link.dimension, []
        for l in range(1, link.L + 1):
            A, y = self._system(frames, l)
            found.append(alphabet.detect(A, y, rule, nodes, stop, avoided=frames.sent)[0])
        steps = alphabet.coordinates(np.hstack(found)) - alphabet.coordinates(frames.sent)[:, None]
        return steps[:, :, None]

    def loop(self, frames: Frames, stop: Array | None = None) -> _Heard:
        return _Heard(self.information(frames), self._receiver(stop)["stop"])

    def _is_compiled(self, rules: Sequence[Rule]) -> bool:
        return False

    def _is_array_rule(self, rule: Rule) -> bool:
        return True

    def _detect(self, frames: Frames, loop: Any, l: int, rule: Rule) -> tuple[Array, Array]:
        """A node is a complex symbol, and so counts twice."""
        if rule.detector:
            return super()._detect(frames, loop, l, rule)
        (A, y), budget = self._system(frames, l), self.link.max_nodes // 2
        found, _, nodes = self._alphabet.detect(A, y, rule._replace(clip=0), budget, loop.stop)
        return found[:, 0], 2 * nodes[:, 0]
