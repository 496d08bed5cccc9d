"""The user's own function, as a decoder. Each family says how it is called."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal

from dmtkit._support import checks
from dmtkit._support.checks import InputError
from dmtkit._support.specs import join_spec, stored_spec, truth
from simulate.link.decoder import ACKS, Decoder, passes_of
from simulate.link.link import Link
from simulate.link.part import BUILT_IN
from simulate.link.rules import Rule


@dataclass(frozen=True, kw_only=True)
class OwnDecoder(Decoder):
    """A function under a label. A result file knows it by a hash of its answers."""

    function: Callable[..., Any] = field(default=print, hash=False)
    text: str = ""  # its spec
    _digests: dict[Link, str] = field(default_factory=dict, compare=False, repr=False)

    @property
    def name(self) -> str:  # type: ignore[override]
        return stored_spec(self.text)[0]

    @property
    def options(self) -> dict[str, Any]:
        return stored_spec(self.text)[1]

    def _hash_of_answers(self, link: Link) -> str:
        raise NotImplementedError

    def digest(self, link: Link) -> str:
        if link not in self._digests:
            self._digests[link] = self._hash_of_answers(link)
        return self._digests[link]


@dataclass(frozen=True, kw_only=True)
class OwnDetector(OwnDecoder):
    """A black box, which does all of the detecting or decoding."""

    is_black_box = True
    vouched: bool = False
    ack: str | None = None
    passes: int | None = None
    usual_ack: str = "crc"  # that of the link's family, once it is resolved

    @property
    def _ack(self) -> str:
        return self.ack or self.usual_ack

    @property
    def options(self) -> dict[str, Any]:
        options = super().options | ({"passes": self.passes} if self.passes else {})
        return options | ({} if self._ack == self.usual_ack else {"ack": self.ack})

    @property
    def optimal(self) -> bool:  # type: ignore[override]
        return self._ack != "outage"

    @classmethod
    def of_data(cls, given: Any) -> Decoder:
        """From a function, or from a `Decoder` or its class with a method `detect`."""
        if isinstance(given, type) and issubclass(given, Decoder):
            given = given()
        if not isinstance(given, Decoder):
            return own_detector(given)
        detector = own_detector(
            given.detect,  # type: ignore[attr-defined]
            name=getattr(given, "name", type(given).__name__),
            ack=getattr(given, "ack", None) or None,
            vouch=getattr(given, "vouch", False),
            passes=(getattr(given, "passes", 1) or 1) if _takes_prior(given.detect) else 1,  # type: ignore[attr-defined]
        )
        shown = {key: x for key, x in given.options.items() if key not in ("ack", "vouch")}
        if "margin" in shown:
            raise InputError(f"your detector {detector.name} takes no margin")
        return replace(detector, text=join_spec(detector.name, shown))  # type: ignore[call-arg]

    def resolved(self, link: Link) -> Decoder:
        return replace(self, usual_ack=link.family.usual_ack)

    def check(self, link: Link) -> None:
        link.family.check_function(self.function, self.name)

    def final(self) -> Rule:
        rule = Rule("OWN", crc=self._ack == "crc", must_answer=True, vouched=self.vouched)
        return rule._replace(passes=self.passes or 1)

    def early(self, link: Link, snr_db: float, l: int) -> Rule:
        return Rule("SKIP") if self.ack == "never" else self.final()._replace(must_answer=False)

    def rules(self, link: Link, snr_db: float) -> list[Rule]:
        def in_round(l: int) -> tuple[str, Callable[..., Any]]:
            offered = link.family.function_keywords(snr_db, l)
            wanted = {key: offered[key] for key in required_names(self.function) if key in offered}
            return self.name, partial(self.function, **wanted) if wanted else self.function

        return [
            rule._replace(detector=in_round(l)) if rule.search == "OWN" else rule
            for l, rule in enumerate(super().rules(link, snr_db), 1)
        ]

    def _hash_of_answers(self, link: Link) -> str:
        return link.family.simulation().digest(self.rules(link, 0))


def parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """Empty where Python cannot tell."""
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []


def required_names(function: Callable[..., Any]) -> list[str]:
    """Of the parameters that the user has given no value."""
    return [
        parameter.name
        for parameter in parameters_of(function)
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    ]


def _takes_prior(function: Callable[..., Any]) -> bool:
    return any(parameter.name == "prior" for parameter in parameters_of(function))


def label_of(function: Any, name: str | None) -> str:
    """The name that was given, or else the function's, kept apart from the built-in ones."""
    if name is None:
        while isinstance(function, partial):
            function = function.func
        name = getattr(function, "__name__", type(function).__name__).replace("<lambda>", "own")
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w.+-]{0,99}", name):
        raise InputError(
            f"a detector's name is one word of letters, digits and _.+-, not {checks.shown(name)}"
        )
    return f"own_{name}" if ("decoder", name) in BUILT_IN else name


def own_detector(
    function: Callable[..., Any],
    *,
    name: str | None = None,
    ack: Literal["crc", "outage", "never"] | None = None,
    vouch: bool = False,
    passes: int = 1,
) -> Decoder:
    """A function as a decoder, with options. Without any, pass the function itself.

    Args:
        function: On a QAM link it is called as `function(y, H, noise_variance)` for n frames, where
            y = H x + noise. y is n x rows, H is n x rows x symbols, and the symbols x have mean
            energy 1. It gives n x symbols estimates of x, which are sliced to the constellation. If
            it has a parameter `modulation` with no default, that gets the link's. On a link with
            `fec` it gives n x bits LLRs instead, with the labels of 5G.

            On a lattice link it is called as `function(y, basis)`, where y = z @ basis + noise. y
            is n x m, and basis is n x m x m. It gives the integers z, or (z, ack, nodes) with an
            ACK and a count for each frame. It may also take `round` and `snr_db` by name.
        name: Its label in the results. By default it is the function's name. One that a built-in
            decoder has gets `own_` before it.
        ack: When it sends ACK before round L: "crc", "outage" or "never", as for `ml`. The default
            is "crc" on a QAM link, and "outage" on a lattice link.
        vouch: Your word that it errs only where the built-in detectors do: on weak or nearly
            singular channels, and in loud noise. Without it, the upper limit of a weighted rate
            covers all that the true frames cannot rule out.
        passes: With `fec`, the most turns that it takes with the decoder in a round. It then gets
            `prior` by name, as n x bits LLRs, and gives its posterior LLRs less those.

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
    if passes_of(passes) and not _takes_prior(function):
        raise InputError("for several passes, the detector needs a parameter called prior")
    return OwnDetector(
        passes=passes_of(passes),
        function=function,
        text=label_of(function, name),
        ack=None if ack is None else checks.one_of("ack", ack, ACKS),
        vouched=truth("vouch", vouch),
    )
