"""Decision feedback."""

from dataclasses import dataclass

from dmtkit._support import checks
from simulate.link import Decoder, Link, Rule
from simulate.link.part import built_in


@built_in
@dataclass(frozen=True, kw_only=True)
class Dfe(Decoder):
    """Answers at once with MMSE-DFE: the stack search in the limit of a large bias."""

    name = "dfe"
    legend_name = "MMSE-DFE"

    def final(self) -> Rule:
        return Rule("DFE", must_answer=True)

    def check(self, link: Link) -> None:
        if self.margin == "bias":
            raise checks.InputError("dfe has no finite bias; give its margin in bits")
