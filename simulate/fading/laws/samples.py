"""The user's own channels, as a fading law."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from simulate.link import Fading
from simulate.link.part import NO_OPTION, holds_data

if TYPE_CHECKING:
    from numpy.random import Generator

    from dmtkit._support.arrays import Array


@holds_data
@dataclass(frozen=True, kw_only=True)
class Samples(Fading):
    """Each fading block is one of `count` matrices, picked at random and put back.

    `id` is a hash of them, and a function has no count. A Dask worker gets no source: the process
    that runs the sweep draws each batch's channels.
    """

    name = "samples"
    count: int | None = None
    rounds: int | None = None  # the length of their sequences
    blocks: int | None = None  # of those that lie side by side in a round
    id: str = ""
    long_id: str = field(default="", metadata=NO_OPTION)  # of a function's many more draws
    label: str = field(default="", compare=False, metadata=NO_OPTION)  # the user's name for them
    is_band: bool = field(default=False, compare=False, metadata=NO_OPTION)
    source: Any = field(default=None, compare=False, metadata=NO_OPTION)

    @classmethod
    def of_data(cls, given: Any, M: int, N: int, L: int = 1, blocks: int = 1) -> "Samples":
        from simulate.fading.sources import source_of

        source, named = source_of(given, M, N, L, blocks), getattr(given, "given", given)
        label = (
            str(named) if isinstance(named, str | os.PathLike) else getattr(named, "__name__", "")
        )
        if isinstance(variable := getattr(given, "variable", None), str):
            label += f":{variable}"
        return cls(
            count=source.count or None,
            rounds=source.rounds or None,
            blocks=source.blocks or None,
            id=source.digest,
            long_id=source.long_digest,
            label=label,
            is_band=getattr(given, "is_band", False),
            source=source,
        )

    @property
    def band(self) -> int:
        return self.blocks or 0

    def draw(self, rng: "Generator", shape: tuple[int, int, int, int]) -> "Array":
        return self.source.draw(rng, shape[0] * shape[1]).reshape(shape)

    def draw_rounds(
        self, rng: "Generator", shape: tuple[int, int, int, int], a_round: int, *, adjacent: bool
    ) -> "Array":
        """Of sequences, or of blocks side by side. Without an axis of blocks, each is apart."""
        count, rounds = shape[0], shape[1] // a_round
        if self.blocks:
            sizes = (count, rounds) if self.rounds else (count * rounds, 1)
            return self.source.draw(rng, *sizes, a_round, adjacent=adjacent).reshape(shape).copy()
        drawn = self.source.draw(rng, count * a_round, rounds)
        return drawn.reshape(count, a_round, -1, *shape[2:]).swapaxes(1, 2).reshape(shape).copy()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"source": None}
