"""The user's own detector, as a decoder. `qam.black_box` runs it."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import join_spec, stored_spec, truth
from simulate.link import Decoder, Link, Rule
from simulate.link.part import BUILT_IN, holds_data
from simulate.qam.detectors.detector import ACKS, Detector


@holds_data
@dataclass(frozen=True, kw_only=True)
class OwnDetector(Detector):
    function: Callable[..., Any] = field(default=print, hash=False)
    text: str = ""  # its spec, but for `ack`
    vouched: bool = False
    _digests: dict[Link, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def name(self) -> str:  # type: ignore[override]
        return stored_spec(self.text)[0]

    @property
    def options(self) -> dict[str, Any]:
        return stored_spec(self.text)[1] | ({"ack": self.ack} if self.ack else {})

    @classmethod
    def of_data(cls, given: Any) -> Decoder:
        """From a function, or from a `Decoder` or its class with a method `detect`."""
        if isinstance(given, type) and issubclass(given, Decoder):
            given = given()
        if not isinstance(given, Decoder):
            return own_detector(given)
        return own_detector(
            given.detect,  # type: ignore[attr-defined]
            name=getattr(given, "name", type(given).__name__),
            ack=getattr(given, "ack", None) or "crc",
            vouch=getattr(given, "vouch", False),
        ).with_options(given.options)

    def with_options(self, options: dict[str, Any]) -> "OwnDetector":
        shown = {key: value for key, value in options.items() if key not in ("ack", "vouch")}
        if "margin" in shown:
            raise InputError(f"your detector {self.name} takes no margin")
        text = join_spec(self.name, shown)
        return OwnDetector(function=self.function, text=text, vouched=self.vouched, ack=self.ack)

    def final(self) -> Rule:
        return Rule("OWN", crc=self.ack is None, must_answer=True, vouched=self.vouched)

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        function = self.function
        if _takes(function, "modulation"):
            function = partial(function, modulation=link.modulation)
        named = (self.name, function)
        return [
            rule._replace(detector=named) if rule.search == "OWN" else rule
            for rule in super().rules(link, snr_db)
        ]

    def digest(self, link: Link) -> str:
        from simulate.qam.black_box import digest_of

        if link not in self._digests:
            self._digests[link] = digest_of(link, self.rules(link, 0)[-1])
        return self._digests[link]


def _takes(function: Callable[..., Any], keyword: str) -> bool:
    """Whether it has a parameter of this name that the user has given no value."""
    try:
        parameter = inspect.signature(function).parameters.get(keyword)
    except (TypeError, ValueError):
        return False
    return parameter is not None and parameter.default is parameter.empty


def _name_of(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", type(function).__name__)
    return "own" if name == "<lambda>" else name


def own_detector(
    function: Callable[..., Any], *, name: str | None = None, ack: str = "crc", vouch: bool = False
) -> Decoder:
    """A function as a decoder of QAM links, with options. Without any, pass the function itself.

    Args:
        function: It is called as `function(y, H, noise_variance)` for n frames, where y = H x +
            noise. y is n x rows, H is n x rows x symbols, and the symbols x have mean energy 1. It
            gives n x symbols estimates of x, which are sliced to the constellation. If it has a
            parameter `modulation` with no default, that gets the link's. On a link with `fec`
            it gives n x bits LLRs instead, with the labels of 5G.
        name: Its label in the results. By default it is the function's name. One that a built-in
            decoder has gets `own_` before it.
        ack: When it sends ACK before round L: "crc", "outage" or "never", as for `ml`.
        vouch: Your word that it errs only where the built-in detectors do: on weak or nearly
            singular channels, and in loud noise. Without it, the upper limit of a weighted rate
            covers all that the true frames cannot rule out.

    Returns:
        A decoder for `sweep`.

    Example:
        >>> import numpy as np, simulate
        >>> def invert(y, H, noise_variance):
        ...     return (np.linalg.pinv(H) @ y[..., None])[..., 0]
        >>> mine = simulate.own_detector(invert, name="pinv", vouch=True)
        >>> results = simulate.sweep(code="vblast", snr_db=10, decoders=["zf", mine])
        >>> results.decoder.values.tolist(), bool(results.ber[0] == results.ber[1])
        (['zf', 'pinv'], True)
    """
    if not callable(function) or isinstance(function, type):
        raise InputError(f"a detector is a function of y, H and noise_variance, not {function!r}")
    name = _name_of(function) if name is None else name
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]{0,99}", name):
        raise InputError(
            f"a detector's name is one word of letters, digits and _.+-, not {checks.shown(name)}"
        )
    return OwnDetector(
        function=function,
        text=f"own_{name}" if ("decoder", name) in BUILT_IN else name,
        ack=None if checks.one_of("ack", ack, ACKS) == "crc" else ack,
        vouched=truth("vouch", vouch),
    )
