"""The paper's bounds on the stack decoder, worked out frame by frame."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from dmtkit._support import checks
from simulate.lattice.model import is_incremental
from simulate.link import Decoder, Link, Rule
from simulate.link.part import Reader, built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Bound(Decoder):
    """No receiver, since it knows the noise: it stands beside `coherent` of the same bias.

    Its errors are those of lattice decoding with B shrunk, which bound the stack decoder's from
    above, or with b = 0 from below. Its nodes are Lemma 2's bound at each frame's own noise.
    """

    name = "bound"
    legend_name = "Bound"
    option_meanings: ClassVar[Mapping[str, str]] = {
        "form": "published, for the factor as the paper prints it",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        **Decoder.readers,
        "form": lambda name, x: (
            None if checks.one_of(name, x, ("exact", "published")) == "exact" else x
        ),
    }
    optimal = True
    b: float = 0.6
    form: str | None = None  # or "published", for the factor as the paper prints it

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP")

    def final(self) -> Rule:
        return Rule("PRINTED_BOUND" if self.form else "BOUND", bias=self.b, must_answer=True)

    def check(self, link: Link) -> None:
        if not is_incremental(link):
            raise checks.InputError(
                "the paper's bounds are for its own link: the lattice code, with ir"
            )
