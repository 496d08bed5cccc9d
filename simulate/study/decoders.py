"""The decoders of a study, from their specs."""

import math
from itertools import product
from typing import Any

from dmtkit._support import checks
from dmtkit._support.decibels import matlab_range
from dmtkit._support.specs import join_spec, split_spec
from simulate.link import Decoder, limits
from simulate.link import Rule as Rule
from simulate.link.own import OwnDecoder, OwnDetector

DECODERS = Decoder.kinds
Timeout = DECODERS["timeout"]


def _has_only_detect(given: Any) -> bool:
    """Whether it is a `Decoder`, or its class, with a method on arrays in place of rules."""
    kind = given if isinstance(given, type) else type(given)
    return issubclass(kind, Decoder) and hasattr(kind, "detect") and kind.final is Decoder.final


def parse_decoder(spec: Any) -> Decoder:
    """From a spec, a `Decoder`, or the user's own detector.

    >>> parse_decoder("timeout: limit=1e3, b=.40").spec
    'timeout:b=0.4,limit=1000'
    """
    if isinstance(spec, OwnDecoder):
        return spec
    if _has_only_detect(spec) or (callable(spec) and not isinstance(spec, type)):
        return OwnDetector.of_data(spec)
    decoder = Decoder.parse(spec)
    return OwnDetector.of_data(decoder) if _has_only_detect(decoder) else decoder


def expand_ranges(spec: Any) -> list[Any]:
    """A spec for each value of the options that are ranges, the last option running fastest.

    >>> expand_ranges("timeout:b=0.2:0.2:0.6,limit=50")
    ['timeout:b=0.2,limit=50', 'timeout:b=0.4,limit=50', 'timeout:b=0.6,limit=50']
    """
    if not isinstance(spec, str) or spec.count(":") < 2:
        return [spec]
    name, options = split_spec(
        "decoder", spec, {k: v.__dataclass_fields__ for k, v in DECODERS.items()}
    )
    values = [
        [float(x) for x in matlab_range(key, text, limits.MAX_DECODERS)] if ":" in text else [text]
        for key, text in options.items()
    ]
    if (count := math.prod(map(len, values))) > limits.MAX_DECODERS:
        raise checks.InputError(
            f"{checks.shown(spec)} makes {count:,} decoders, and a run takes {limits.MAX_DECODERS}"
        )
    return [join_spec(name, dict(zip(options, choice, strict=True))) for choice in product(*values)]
