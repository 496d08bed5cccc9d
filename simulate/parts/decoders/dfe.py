"""Decision feedback."""

from dataclasses import dataclass

from dmtkit._support import checks
from simulate.parts.base import register
from simulate.parts.decoders.base import Decoder
from simulate.parts.link import Link
from simulate.parts.rules import Rule


@register
@dataclass(frozen=True, kw_only=True)
class Dfe(Decoder):
    """Answers at once with MMSE-DFE: the stack search in the limit of a large bias."""

    name = "dfe"

    def final(self) -> Rule:
        return Rule("DFE", must_answer=True)

    def check(self, link: Link) -> None:
        if self.margin == "bias":
            raise checks.InputError("dfe has no finite bias; give its margin in bits")
