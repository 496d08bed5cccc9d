"""Fano's sequential decoder."""

from dataclasses import dataclass

from simulate.lattice.decoders.guard import Guarded
from simulate.lattice.decoders.timeout import Timeout
from simulate.link import Decoder, Link, Rule
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Fano(Guarded):
    """Searches as the stack decoder does, but keeps one path and a threshold in place of a stack.

    It has the time-out and, with `guard` or `growth`, the guard. `step` is that of the threshold.
    """

    name = "fano"
    legend_name = "Fano"
    limit: float | str = 0  # that of `timeout`, or of `guarded`
    step: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.limit:
            object.__setattr__(self, "limit", (Guarded if self.optimal else Timeout).limit)

    @property
    def optimal(self) -> bool:  # type: ignore[override]
        return self.guard is not None or self.growth is not None

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        rule = (Guarded if self.optimal else Timeout).early(self, link, snr_db, l)
        return rule._replace(search="FANO", step=self.step)

    def final(self) -> Rule:
        return super().final()._replace(search="FANO", step=self.step)

    def resolved(self, link: Link) -> Decoder:
        return super().resolved(link) if self.optimal else self
