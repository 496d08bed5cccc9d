"""What the sequential decoders share: their bias, constant or variable."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from dmtkit._support import checks
from dmtkit._support.specs import spelled
from simulate.lattice.model import is_incremental, theorem
from simulate.link import Decoder, Link, Rule
from simulate.link.exponents import outage_exponent
from simulate.link.part import Reader

# With every zeta at 1, this phi gives a bias near 0.6 on the paper's link.
_USUAL_PHI = 0.1


def _zeta(name: str, text: str) -> str:
    """Exponents joined by +, in their one spelling."""
    values = (checks.exact(name, part) for part in re.split(r"(?<![eE])[+;]", text))
    return "+".join(spelled(float(x) if Fraction(repr(float(x))) == x else x) for x in values)


@dataclass(frozen=True, kw_only=True)
class StackDecoder(Decoder):
    """Ends with a stack search of bias b or, with `zeta`, of the paper's variable bias."""

    option_meanings: ClassVar[Mapping[str, str]] = {
        "zeta": "exponents of a bias that follows the channel, as in 1.5+0.5",
        "phi": "the factor of that bias",
    }
    readers: ClassVar[Mapping[str, Reader]] = {
        "zeta": _zeta,
        "phi": lambda name, text: checks.number(name, text, 0, 1, above=True),
        **Decoder.readers,
    }
    b: float = 0.6
    zeta: Any = None
    phi: float | None = None

    def __post_init__(self) -> None:
        if self.zeta is None:
            if self.phi is not None:
                raise checks.InputError("phi belongs to the variable bias; give zeta too")
            return
        if self.b != type(self).b or self.margin == "bias":
            raise checks.InputError(
                "zeta sets the bias and its outage; leave out b and margin=bias"
            )
        text = "+".join(map(str, checks.listed(self.zeta)))
        object.__setattr__(self, "zeta", _zeta("zeta", text))
        object.__setattr__(self, "phi", self.phi or _USUAL_PHI)

    @property
    def options(self) -> dict[str, Any]:
        return {key: x for key, x in super().options.items() if not (key == "b" and self.zeta)}

    def check(self, link: Link) -> None:
        if self.zeta and not is_incremental(link):
            raise checks.InputError("the variable bias is for the lattice code with ir; give b")
        if self.zeta:
            self.bias_exponent(link, 1)

    def bias_exponent(self, link: Link, l: int) -> float:
        """d_b, the exponent of outage under the variable bias."""
        return outage_exponent(link, l, zeta=self.zeta.split("+"))

    def _at_most_bias_exponent(self, exponent: float, link: Link, l: int) -> float:
        return min(exponent, self.bias_exponent(link, l)) if self.zeta else exponent

    def undetected_exponent(self, link: Link, l: int) -> float:
        return self._at_most_bias_exponent(theorem(link, l), link, l)

    def nack_exponent(self, link: Link, l: int) -> float:
        return self._at_most_bias_exponent(theorem(link, l), link, l)

    def _stack(self, **fields: Any) -> Rule:
        zeta = tuple(float(Fraction(x)) for x in self.zeta.split("+")) if self.zeta else ()
        return Rule("STACK", bias=self.b, phi=self.phi or 0.0, zeta=zeta, **fields)

    def final(self) -> Rule:
        return self._stack(must_answer=True)
